package shell

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
)

// Rules that this run of a script does not load may be meant for another: with another
// argument, or into a pipe. They are set aside, so that an edit to them is not passed over.

type place struct {
	file string
	at   syntax.Pos
}

// A call is a simple command of a file.
type call struct {
	*syntax.CallExpr
	script *script
}

func (sh *shell) listCalls(s *script, program *syntax.File) {
	for node := range syntax.Preorder(program) {
		if c, ok := node.(*syntax.CallExpr); ok && len(c.Args) > 0 {
			sh.calls = append(sh.calls, call{c, s})
		}
	}
}

func (sh *shell) unreached() (asides []model.Aside) {
	for _, c := range sh.calls {
		if sh.reached[place{c.script.Name, c.Pos()}] {
			continue
		} else if command := printed(c.CallExpr); len(sh.functions[c.Args[0].Lit()]) > 0 || Appears([]string{command}) {
			asides = append(asides, model.Aside{Topic: "firewall commands that this run does not reach", Key: command, Source: c.script.source(c), Minor: true})
		}
	}
	return asides
}

// savedLine fits a line of iptables-save or of an nftables file.
var savedLine = lazy.Regexp(`^\s*(:\S+ (ACCEPT|DROP)|-[AIP] \S)|\b(accept|drop|reject);?\s*$`)

// noteShown looks at what goes to the script's own output.
func (sh *shell) noteShown(text string) {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); Appears([]string{line}) || savedLine().MatchString(line) {
			sh.setAside("rules that the script only prints", line, true)
		}
	}
}

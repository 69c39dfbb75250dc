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
		switch node := node.(type) {
		case *syntax.CallExpr:
			if len(node.Args) > 0 {
				sh.calls = append(sh.calls, call{node, s})
			}
		case *syntax.Assign:
			if node.Name != nil {
				sh.definitions[node.Name.Value] = append(sh.definitions[node.Name.Value], definition{node, s})
			}
		case *syntax.WordIter:
			for _, item := range node.Items {
				sh.definitions[node.Name.Value] = append(sh.definitions[node.Name.Value], definition{item, s})
			}
		}
	}
}

// A definition is an assignment, or an item of a loop.
type definition struct {
	syntax.Node
	script *script
}

func (sh *shell) noteLinesInRules(lines []model.Source) {
	for _, line := range lines {
		sh.linesInRules[line.WithoutText()] = true
	}
}

// valuesBehind returns a digest of the code that gives a command its values. It leaves out what the loaded rules show too.
func (sh *shell) valuesBehind(command syntax.Node) string {
	var code []string
	seen := map[string]bool{}
	for pending := []syntax.Node{command}; len(pending) > 0; pending = pending[1:] {
		for node := range syntax.Preorder(pending[0]) {
			variable, isVariable := node.(*syntax.ParamExp)
			if !isVariable || variable.Param == nil || seen[variable.Param.Value] {
				continue
			}
			seen[variable.Param.Value] = true
			for _, d := range sh.definitions[variable.Param.Value] {
				if !sh.linesInRules[d.script.line(d.Pos().Line()).WithoutText()] {
					code, pending = append(code, printed(d.Node)), append(pending, d.Node)
				}
			}
		}
	}
	return digest(strings.Join(code, "\n"))
}

func (sh *shell) unreached() (asides []model.Aside) {
	var withRules map[string]bool
	for _, c := range sh.calls {
		if sh.reached[place{c.script.Name, c.Pos()}] {
			continue
		}
		if withRules == nil {
			withRules = sh.functionsWithRules()
		}
		command := printed(c.CallExpr)
		if withRules[c.Args[0].Lit()] || hasRuleText(command) && !onlyMentions(c.Args[0].Lit()) {
			const topic = "firewall commands that this run does not reach"
			asides = append(asides, model.Aside{Topic: topic, Key: command + " " + sh.valuesBehind(c.CallExpr), Source: c.script.source(c), Minor: true, Dormant: true})
		}
	}
	return asides
}

// functionsWithRules returns the names of the functions that may come to a firewall command, by themselves or through others.
func (sh *shell) functionsWithRules() map[string]bool {
	callers := map[string][]string{}
	var pending []string
	for name, versions := range sh.functions {
		for _, f := range versions {
			body := printed(f.body)
			if hasRuleText(body) {
				pending = append(pending, name)
			}
			lex(body, func(c rawCommand) {
				for _, word := range c.words {
					callers[word] = append(callers[word], name)
				}
				// A variable may stand for any program.
				if words := unwrapped(c.words); len(words) > 0 && strings.HasPrefix(unquoted(words[0]), "$") {
					pending = append(pending, name)
				}
			})
		}
	}
	found := map[string]bool{}
	for i := 0; i < len(pending); i++ {
		if name := pending[i]; !found[name] {
			found[name] = true
			pending = append(pending, callers[name]...)
		}
	}
	return found
}

// savedLine fits a line of iptables-save or of an nftables file.
var savedLine = lazy.Regexp(`^\s*(:\S+ (ACCEPT|DROP)|-[AIP] \S|([a-z][^,]*\s)?(accept|drop|reject);?\s*$)`)

// isPrintedRule reports whether a line of output is a rule or a firewall command, and not a sentence about one.
func isPrintedRule(line string) bool {
	line = strings.TrimLeft(line, " \t+")
	first, _, _ := strings.Cut(line, " ")
	if savedLine().MatchString(line) {
		return true
	}
	return firewallWordIn(line) >= 0 && (startsFirewall(line, 0) || strings.HasPrefix(first, "$") && appearsIn(line))
}

// noteShown looks at what goes to the script's own output.
func (sh *shell) noteShown(text string) {
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if isPrintedRule(sh.spelled(line)) {
			sh.setAside("rules that the script only prints", line)
		}
	}
}

package shell

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// The interpreter follows every piece of syntax or fails, so no word of a script is left unread. Its ledger tells where
// the words have gone: into a command that the host is left with, into an aside, or nowhere.

// accountForFile marks a file before anything of it has run.
func (sh *shell) accountForFile(file model.File) {
	for _, at := range file.Sources() {
		sh.options.Ledger.Inert(ledger.Line(at), "no command that the firewall is left with has these words")
	}
}

// accountForCommands marks the words of the commands that make the host's rules. The reader of those then marks what is inert in them.
func (sh *shell) accountForCommands(commands []iptables.Command) {
	lines := map[model.Source]bool{}
	for _, c := range commands {
		lines[c.Source.WithoutText()] = true
	}
	sh.markCalls(lines, sh.firewallCalls, sh.options.Ledger.Modelled)
}

func (sh *shell) accountForAsides(asides []model.Aside) {
	lines := map[model.Source]bool{}
	for _, aside := range asides {
		lines[aside.Source.WithoutText()] = aside.Topic == rivalsTopic || aside.Topic == programsTopic
	}
	sh.markCalls(lines, sh.reached, sh.options.Ledger.SetAside)
}

// markCalls marks the literal arguments of the chosen commands that start on some lines.
func (sh *shell) markCalls(lines map[model.Source]bool, isChosen map[place]bool, mark func(ledger.Span)) {
	for _, c := range sh.calls {
		if !isChosen[place{c.script.Name, c.Pos()}] || !lines[c.script.line(c.Pos().Line()).WithoutText()] {
			continue
		}
		for _, word := range c.Args[1:] {
			for _, part := range word.Parts {
				if literal, isLiteral := part.(*syntax.Lit); isLiteral && !strings.Contains(literal.Value, "\n") {
					mark(c.script.spanOf(literal))
				}
			}
		}
	}
}

func (s *script) spanOf(literal *syntax.Lit) ledger.Span {
	number, from := min(int(literal.Pos().Line()), len(s.Lines)), int(literal.Pos().Col())-1
	return ledger.Span{Source: model.Source{File: s.Name, Line: number, Text: s.Lines[number-1]}, From: from, To: from + len(literal.Value)}
}

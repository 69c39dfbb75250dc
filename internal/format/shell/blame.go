package shell

import (
	"errors"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/model"
)

// A fault ends the interpretation.
type fault struct{ error }

// fail ends the interpretation at something that may well be right, but is not interpreted.
func (sh *shell) fail(advice, message string) { sh.stop(model.Unsupported, advice, message) }

func (sh *shell) stop(blame model.Blame, advice, message string) {
	start := len(sh.at.Text) - len(strings.TrimLeft(sh.at.Text, " \t"))
	panic(fault{sh.at.Fault(start, text.Valid(sh.readable(message)), advice).Blaming(blame)})
}

func (sh *shell) check(err *model.Error) {
	if err != nil {
		panic(fault{err})
	}
}

var (
	// dependsOnHost fits the faults that a host with other rules, or with other files, would not have.
	dependsOnHost = lazy.Regexp(`there is no (chain|set|table|map|flowtable|counter|quota|limit)|has no (such rule|place for rule)|` +
		`does not exist yet|the include `)
	namesPlaceholder = lazy.Regexp(`\$[{(]|\{\{|<%|@\w+@|no known (name|value)`)
)

// checkRules ends the interpretation at a fault in what the script gives to a firewall program.
// The script is not to blame if the fault comes from what is assumed here: an empty host, or a placeholder for a value.
func (sh *shell) checkRules(err *model.Error) {
	if err == nil {
		return
	}
	isAssumed := dependsOnHost().MatchString(err.Message) || namesPlaceholder().MatchString(err.Message) ||
		sh.doubtful[err.Source.WithoutText()] && !badLiteral().MatchString(err.Message)
	if err.Blame == model.Broken && isAssumed {
		err.Blame = model.Unsupported
	}
	sh.check(err)
}

// badLiteral fits a fault about one word, which is wrong whatever the placeholders beside it stand for.
var badLiteral = lazy.Regexp(`^bad .*"`)

// lineOf returns a line's place without its text, which the readers of rules replace.

// noteDoubt remembers the line of a firewall command that has a placeholder, or that only some answers to the conditions lead to.
// Those answers may never occur together, as when a variable is left empty only if no branch is taken.
func (sh *shell) noteDoubt(at model.Source, text string, when worlds) {
	if isOpaque(text) || !when.IsLeaf() && !sh.simplified(when, sh.not(sh.failed)).IsLeaf() {
		sh.doubtful[at.WithoutText()] = true
	}
}

var otherShell = lazy.Regexp(`^#!.*\b(z|k|mk)sh\b`)

// blameForSyntax tells whether a shell would refuse a script too, which the parser has refused.
func blameForSyntax(s *script, code string, err error) model.Blame {
	failure, isSyntax := errors.AsType[syntax.ParseError](err)
	isTemplate := withoutTemplateEnding(s.Name) != s.Name || hasTemplateTags(code) ||
		strings.Contains(s.line(failure.Pos.Line()).Text, "{{")
	switch {
	case failure.Text == errTooDeep.Error():
		return model.Unreachable
	// Code that the script has put together, as for eval, may lack what a placeholder stands for.
	case !isSyntax, isTemplate, s.inPlace.Line != 0, otherShell().MatchString(code):
		return model.Unsupported
	// A sourced or run file that does not look like a script may have been taken for one by its name alone.
	case s.isPart && !Is(s.Name, s.Lines):
		return model.Unsupported
	}
	return model.Broken
}

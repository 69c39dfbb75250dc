package shell

import (
	"errors"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/model"
)

var (
	plainShell    = lazy.Regexp(`^#! ?\S*(/| )(da)?sh\b`)
	exitsOnErrors = lazy.Regexp(`^#!.*sh -\w*e`)
)

func (sh *shell) parse(s *script) *syntax.File {
	s.physical = s.Sources()
	for i, source := range s.physical {
		if s.inPlace.Line == 0 {
			sh.check(source.ConflictFault())
			sh.refuseMarks(source)
		}
		s.physical[i].Text = withoutAssignedSecrets(source.Text)
	}
	isNew := s.inPlace.Line == 0 && !slices.ContainsFunc(sh.code, func(line model.Source) bool { return line.File == s.Name })
	if isNew {
		sh.code = append(sh.code, s.physical...)
	}
	code := text.Valid(strings.Join(s.Lines, "\n")) + "\n"
	sh.step(len(code) / 100)
	program, err := parseShallow(code)
	if err != nil {
		at, message := syntax.NewPos(0, 1, 1), err.Error()
		if failure, ok := errors.AsType[syntax.ParseError](err); ok {
			at, message = failure.Pos, failure.Text
		} else if failure, ok := errors.AsType[syntax.LangError](err); ok {
			at, message = failure.Pos, failure.Feature+" cannot be read"
		}
		const advice = "the file is read as a script of sh or bash; bash -n tells whether it is one"
		sh.check(s.line(at.Line()).Fault(max(int(at.Col()), 1)-1, sh.readable(message), advice).Blaming(blameForSyntax(s, code, err)))
	} else if isNew {
		sh.listCalls(s, program)
	}
	return program
}

// line returns one as reports show it.
func (s *script) line(number uint) model.Source {
	if s.inPlace.Line != 0 {
		return s.inPlace
	} else if len(s.physical) == 0 {
		return model.Source{File: s.Name, Line: 1}
	}
	return s.physical[min(max(int(number), 1), len(s.physical))-1]
}

// lines returns those that a piece of syntax takes.
func (s *script) lines(node syntax.Node) (lines []model.Source) {
	for number := node.Pos().Line(); number <= node.End().Line(); number++ {
		lines = append(lines, s.line(number))
	}
	return slices.Compact(lines)
}

// source returns the first line of a command, with the text of all its lines.
func (s *script) source(node syntax.Node) model.Source {
	lines := s.lines(node)
	if len(lines) == 0 {
		return s.line(node.Pos().Line())
	} else if len(lines) > 1 {
		texts := make([]string, len(lines))
		for i, line := range lines {
			texts[i] = strings.TrimSpace(strings.TrimSuffix(line.Text, `\`))
		}
		lines[0].Text = strings.Join(texts, " ")
	}
	return lines[0]
}

// printed returns a piece of syntax in its usual form.
func printed(node syntax.Node) string {
	var b strings.Builder
	_ = syntax.NewPrinter(syntax.SingleLine(true)).Print(&b, node) // it prints all that it is given here
	return strings.TrimSpace(b.String())
}

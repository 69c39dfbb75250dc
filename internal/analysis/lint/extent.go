package lint

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
)

// A reader who deletes an idle rule deletes lines. This file tells which lines those are, and which hold more than the rule.

// declaringLines returns the lines that declare a table or a chain, or set a hook or a policy. One of nftables may hold a rule too.
func declaringLines(r *model.Ruleset) map[model.Source]bool {
	lines := map[model.Source]bool{}
	add := func(at model.Source) {
		// In other languages a chain may start with its first rule.
		if strings.ContainsAny(at.Text, "{;") {
			lines[at.WithoutText()] = true
		}
	}
	for _, t := range r.Tables {
		for _, c := range t.Chains {
			if c.Anonymous {
				continue
			}
			add(c.Source)
			if c.Base != nil {
				add(c.Base.Source)
			}
		}
	}
	return lines
}

// quotesAndComment fits the parts of a line whose braces mean nothing.
var quotesAndComment = lazy.Regexp(`"[^"]*"|#.*`)

// lastLine returns the number of the line on which a rule ends. A rule goes on after a backslash, and within the braces of a set.
func lastLine(r *model.Ruleset, at model.Source) int {
	i := slices.IndexFunc(r.Texts, func(t model.Text) bool { return t.Name == at.File })
	if i < 0 || at.Line == 0 {
		return at.Line
	}
	open := 0
	for number := at.Line; number <= len(r.Texts[i].Lines); number++ {
		code := quotesAndComment().ReplaceAllString(r.Texts[i].Lines[number-1], "")
		if r.Kind == model.Netfilter {
			open += strings.Count(code, "{") - strings.Count(code, "}")
		}
		if open <= 0 && !strings.HasSuffix(code, `\`) {
			return number
		}
	}
	return at.Line
}

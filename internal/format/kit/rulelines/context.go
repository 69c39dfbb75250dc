package rulelines

import (
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
)

var (
	condition = lazy.Regexp(`^(\} ?)?(if|elif|elsif|else|unless|for|foreach|while|case|when|ifn?eq|ifn?def)\b|\.each\b`)
	jinjaTag  = lazy.Regexp(`\{%[-+]?\s*(if|for|macro|elif|else|endif|endfor|endmacro)\b`)
)

// AreMostlyRules reports whether most statements are rules. The rest are then likely to be rules of a rarer kind.
func AreMostlyRules(statements []Statement) bool {
	rules := 0
	for _, s := range statements {
		if s.IsRule {
			rules++
		}
	}
	return rules >= 3 && rules*2 > len(statements)
}

// MarkConditions marks as rules the conditions and loops around rules, which decide whether and how often those apply.
func MarkConditions(lines []string, statements []Statement) {
	markByIndentation(lines, statements)
	markByJinja(statements)
}

func markByIndentation(lines []string, statements []Statement) {
	// Going up, inner is the indentation of the outermost statement so far that holds a rule.
	inner := 0
	for i := len(statements) - 1; i >= 0; i-- {
		s := &statements[i]
		line := lines[s.First]
		indent := len(line) - len(strings.TrimLeft(line, " \t"))
		switch {
		case s.IsRule:
			inner = indent
		case indent < inner && !strings.HasPrefix(s.Text, "{%"):
			s.IsRule = condition().MatchString(s.Text)
			// A later branch depends on the conditions of the earlier ones.
			inner = indent
			if strings.HasPrefix(strings.TrimLeft(s.Text, "} "), "el") {
				inner++
			}
		}
	}
}

func markByJinja(statements []Statement) {
	type block struct {
		tags    []int
		hasRule bool
	}
	open := []block{{}}
	for i, s := range statements {
		top := &open[len(open)-1]
		top.hasRule = top.hasRule || s.IsRule
		if !strings.Contains(s.Text, "{%") {
			continue
		}
		for _, tag := range jinjaTag().FindAllStringSubmatch(s.Text, -1) {
			if !strings.HasPrefix(tag[1], "e") {
				open = append(open, block{})
			}
			top = &open[len(open)-1]
			top.tags = append(top.tags, i)
			if !strings.HasPrefix(tag[1], "end") || len(open) == 1 {
				continue
			}
			open = open[:len(open)-1]
			if top.hasRule {
				open[len(open)-1].hasRule = true
				for _, at := range top.tags {
					statements[at].IsRule = true
				}
			}
		}
	}
}

// Passages makes a copy of a model for each line of a statement.
func (s Statement) Passages(lines []string, model format.Passage) (passages []format.Passage) {
	for i := s.First; i <= s.Last; i++ {
		if IsIdle(lines[i]) {
			continue
		}
		model.Line, model.Key = i+1, Plain(lines[i])
		passages = append(passages, model)
		model.Uses = nil
	}
	return passages
}

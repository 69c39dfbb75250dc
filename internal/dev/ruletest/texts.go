package ruletest

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
	"github.com/fddiff/fddiff/ruleset"
)

// Filter wraps iptables rules, with "; " between them, in a filter table. A rule without a command is appended to INPUT.
func Filter(rules string) string {
	text := "*filter\n:INPUT DROP\n"
	for rule := range strings.SplitSeq(rules, "; ") {
		command, _, _ := strings.Cut(rule, " ")
		if !strings.HasPrefix(rule, ":") && command != strings.ToUpper(command) || command == "!" {
			rule = "-A INPUT " + rule
		}
		text += rule + "\n"
	}
	return text + "COMMIT\n"
}

// Inet puts nftables rules into a chain on input that drops the rest. What comes before " @@ " goes into the chain's table.
// A text that starts with an nft command or with a table of iptables is returned as it is.
func Inet(rules string) string {
	first, _, _ := strings.Cut(rules, " ")
	if slices.Contains([]string{"table", "add", "define", "flush"}, first) || strings.HasPrefix(rules, "*") {
		return rules
	}
	declarations, own, found := strings.Cut(rules, " @@ ")
	if !found {
		declarations, own = "", rules
	}
	return "table inet t {\n" + declarations + "\nchain c {\ntype filter hook input priority 0; policy drop\n" + own + "\n}\n}\n"
}

// ParseNamed returns the model of a text that is read as a file with the given name.
func ParseNamed(name, content string) (*model.Ruleset, error) {
	r, err := ruleset.Parse([]byte(content), ruleset.Options{Name: name})
	if err != nil {
		return nil, err
	}
	return (*model.Handle)(r).Unwrap(), nil
}

// InCorpus loads a file from a folder of the corpus, or skips the test if there is no corpus.
func InCorpus(t testing.TB, folder, name string) *ruleset.Ruleset {
	t.Helper()
	r, err := ruleset.Load(os.DirFS(CorpusPath(t, folder)), name, ruleset.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// CompareTexts reads two texts in any format as the files "old" and "new", and compares them.
func CompareTexts(t T, old, new string, options diff.Options) *diff.Report {
	t.Helper()
	before, errOld := ruleset.Parse([]byte(old), ruleset.Options{Name: "old"})
	after, errNew := ruleset.Parse([]byte(new), ruleset.Options{Name: "new"})
	if errOld != nil || errNew != nil {
		t.Fatalf("%v, %v\n%s\n%s", errOld, errNew, old, new)
	}
	report, err := diff.Compare(before, after, options)
	if err != nil {
		t.Fatalf("%v\n%s\n%s", err, old, new)
	}
	return report
}

// Kinds returns the kinds of a report's findings, such as "opened closed". A run of the same kind is named once.
func Kinds(r *diff.Report) string {
	var all []string
	for _, f := range r.Findings {
		all = append(all, string(f.Kind))
	}
	return strings.Join(slices.Compact(all), " ")
}

// ParsePrinted reads back a packet expression that a report printed.
func ParsePrinted(t T, expression string) model.Expr {
	t.Helper()
	e, err := packetexpr.Parse(expression)
	if err != nil {
		t.Fatalf("a printed line cannot be pasted back: %v", err)
	}
	return e
}

// WantFault checks that reading content fails at the place that ‸ marks in it, with the given message and with advice.
func WantFault(t testing.TB, file, content, message string, read func(content string) error) {
	t.Helper()
	before, after, _ := strings.Cut(content, "‸")
	lines := strings.Split(before, "\n")
	place := fmt.Sprintf("%s:%d:%d: ", file, len(lines), len([]rune(lines[len(lines)-1]))+1)
	err := read(before + after)
	fault, ok := errors.AsType[*model.Error](err)
	if !ok || !strings.HasPrefix(err.Error(), place) || !strings.Contains(fault.Message, message) || fault.Advice == "" {
		t.Errorf("%q: got %v, want %s…%s… with advice", content, err, place, message)
	}
}

// Answer returns the kinds of a report's findings. Without any, it returns "not checked" or "equivalent".
func Answer(r *diff.Report) string {
	if len(r.Findings) > 0 {
		return Kinds(r)
	} else if len(r.Unchecked) > 0 {
		return "not checked"
	}
	return "equivalent"
}

package diff_test

import (
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/ruleset"
)

func TestCampusHistory(t *testing.T) {
	table, err := os.ReadFile(ruletest.CorpusPath(t, "expected", "tum.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	rows := strings.Split(strings.TrimSpace(string(table)), "\n")[1:]
	if len(rows) == 0 {
		t.Fatal("no steps")
	}
	for _, row := range rows {
		columns := strings.Split(row, "\t") // old, new, edited lines, kinds on forward, kinds on input
		t.Run(columns[0], func(t *testing.T) {
			files := os.DirFS(ruletest.CorpusPath(t, "tum"))
			old, errOld := ruleset.Load(files, columns[0], ruleset.Options{})
			new, errNew := ruleset.Load(files, columns[1], ruleset.Options{})
			if errOld != nil || errNew != nil {
				t.Fatal(errOld, errNew)
			}
			r, err := diff.Compare(old, new, diff.Options{Table: "filter"})
			if err != nil {
				t.Fatal(err)
			}
			// The table does not tell drop from reject, and has no effects.
			found := map[string][]string{}
			for _, f := range r.Findings {
				if f.Kind == diff.Refusal || f.Kind == diff.Effect {
					continue
				}
				found[f.Hook] = append(found[f.Hook], string(f.Kind))
				if columns[0] == "4.v4" && (f.Cause.Edit != diff.Moved || !strings.HasSuffix(f.Cause.Line.Text, "-j NOTFROMHERE") || len(found[f.Hook]) > 2) {
					t.Errorf("want at most two findings, for the moved jumps; got %+v", f.Cause)
				}
			}
			if edited, _ := strconv.Atoi(columns[2]); len(found["forward"]) > edited {
				t.Errorf("%d findings for %d edited lines", len(found["forward"]), edited)
			}
			for hook, want := range map[string]string{"forward": columns[3], "input": columns[4], "output": "none"} {
				if got := strings.Join(slices.Compact(found[hook]), ","); got != strings.TrimSuffix(want, "none") {
					t.Errorf("%s: got %q, want %s", hook, got, want)
				}
			}
		})
	}
}

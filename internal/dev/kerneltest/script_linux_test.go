package kerneltest

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

// saved runs one of our own scripts in a fresh namespace, and returns what the kernel then has.
func saved(t *testing.T, script string, environment ...string) *ruleset.Ruleset {
	t.Helper()
	n, file := newNamespace(t), filepath.Join("../../../testdata/scripts", script)
	content, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	if version, _ := n.run("", "iptables", "--version"); !strings.Contains(version, "nf_tables") {
		t.Skip("iptables is not the nftables back end")
	}
	shell, _, _ := strings.Cut(strings.TrimPrefix(string(content), "#!"), "\n")
	n.mustRun(t, "", append(append(append([]string{"env"}, environment...), strings.Fields(shell)...), file, "start")...)

	folder := t.TempDir()
	var sides []*ruleset.Ruleset
	for _, dump := range [][]string{{"sets", "ipset", "save"}, {"saved.v4", "iptables-save"}, {"saved.v6", "ip6tables-save"}, {"fw.nft", "nft", "list", "table", "inet", "fw"}, {"t.nft", "nft", "list", "table", "t"}} {
		output, _ := n.run("", dump[1:]...) // a table that is missing has no rules
		if err := os.WriteFile(filepath.Join(folder, dump[0]), []byte(output), 0o666); err != nil {
			t.Fatal(err)
		} else if dump[0] == "sets" {
			continue
		}
		r, err := ruleset.Load(os.DirFS(folder), dump[0], ruleset.Options{Sets: []string{"sets"}})
		if err != nil {
			t.Fatal(err)
		}
		sides = append(sides, r)
	}
	all := &model.Ruleset{Name: "saved", Families: []uint64{model.IPv4, model.IPv6}}
	for _, side := range sides {
		all.Tables = append(all.Tables, (*model.Handle)(side).Unwrap().Tables...)
	}
	if len(all.Tables) == 0 && environment == nil {
		t.Fatal("the script has loaded nothing")
	}
	return (*ruleset.Ruleset)(model.Wrap(all))
}

func wantInterpreted(t *testing.T, script, where string, real *ruleset.Ruleset) {
	t.Helper()
	interpreted, err := ruleset.Load(os.DirFS("../../../testdata/scripts"), script, ruleset.Options{})
	if err != nil {
		t.Fatal(err)
	}
	// A family that the interpreter has missed must show.
	(*model.Handle)(interpreted).Unwrap().Families = []uint64{model.IPv4, model.IPv6}
	report, err := diff.Compare(real, interpreted, diff.Options{Where: where})
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range report.Findings {
		t.Errorf("%s %s %q\n  cause %s", f.Kind, f.Match[0], f.When, f.Cause.Line.Text)
	}
}

func TestAScriptIsEquivalentToWhatItLoads(t *testing.T) {
	scripts, _ := filepath.Glob("../../../testdata/scripts/*.sh")
	scripts = slices.DeleteFunc(scripts, func(script string) bool { return strings.HasSuffix(script, "-branches.sh") })
	if len(scripts) < 13 {
		t.Fatal("the scripts are missing")
	}
	for _, script := range scripts {
		t.Run(filepath.Base(script), func(t *testing.T) { wantInterpreted(t, filepath.Base(script), "", saved(t, filepath.Base(script))) })
	}
}

// The script is read once with its three conditions open, and really run with each of their answers.
func TestEachAnswerToAScriptsConditionsGivesWhatItLoadsThen(t *testing.T) {
	conditions := []struct{ setting, test string }{{"MODE=off", "[ ${MODE} = off ]"}, {"ROLE=web", "[ ${ROLE} = web ]"}, {"STRICT=1", "[ -n ${STRICT} ]"}}
	for answers := range 1 << len(conditions) {
		environment, where := []string{"UNUSED=1"}, ""
		for i, c := range conditions {
			word := model.Name("shell", model.Argument{Values: strings.Fields(c.test)})
			if answers>>i&1 == 1 {
				environment, where = append(environment, c.setting), where+" when="+word
			} else {
				where += " unless=" + word
			}
		}
		t.Run(strings.Join(environment[1:], ","), func(t *testing.T) {
			wantInterpreted(t, "13-branches.sh", where, saved(t, "13-branches.sh", environment...))
		})
	}
}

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

const scripts = "../../../testdata/scripts"

// confined runs its arguments where nothing can be written but a fresh /tmp, which holds a copy of the folder that is given first.
const confined = `cd "$1" && shift && mount -t tmpfs fresh /tmp && cp -r . /tmp/scripts && cd /tmp/scripts && mount -o remount,bind,ro / &&
	{ timeout 20 env TMPDIR=/tmp XTABLES_LOCKFILE=/tmp/lock "$@" 2>&1 >/dev/null || true; }`

// saved runs one of our own scripts in a fresh namespace. It returns what the kernel then has, and what the script complained of.
func saved(t *testing.T, from, script string, environment ...string) (loaded *ruleset.Ruleset, complaints string) {
	t.Helper()
	n := newNamespace(t)
	content, err := os.ReadFile(filepath.Join(from, script))
	if err != nil {
		t.Fatal(err)
	}
	if version, _ := n.run("", "iptables", "--version"); !strings.Contains(version, "nf_tables") {
		t.Skip("iptables is not the nftables back end")
	}
	shell, _, _ := strings.Cut(strings.TrimPrefix(string(content), "#!"), "\n")
	// The mounts end with the script, since "ip netns exec" gives it a namespace for those too.
	complaints, err = n.run("", slices.Concat([]string{"sh", "-c", confined, "sh", from}, environment, strings.Fields(shell), []string{"./" + script, "start"})...)
	if err != nil {
		t.Skip("cannot confine the script: ", err)
	}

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
	return (*ruleset.Ruleset)(model.Wrap(all)), complaints
}

func wantInterpreted(t *testing.T, script, where string, real *ruleset.Ruleset) {
	t.Helper()
	interpreted, err := ruleset.Load(os.DirFS(scripts), script, ruleset.Options{})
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

// plainScripts returns the names of the scripts that have no conditions.
func plainScripts(t *testing.T) (names []string) {
	paths, _ := filepath.Glob(filepath.Join(scripts, "*.sh"))
	for _, path := range paths {
		if !strings.HasSuffix(path, "-branches.sh") {
			names = append(names, filepath.Base(path))
		}
	}
	if len(names) < 13 {
		t.Fatal("the scripts are missing")
	}
	return names
}

func TestAScriptIsEquivalentToWhatItLoads(t *testing.T) {
	for _, script := range plainScripts(t) {
		t.Run(script, func(t *testing.T) {
			real, complaints := saved(t, scripts, script)
			if len((*model.Handle)(real).Unwrap().Tables) == 0 {
				t.Fatal("the script has loaded nothing: ", complaints)
			}
			wantInterpreted(t, script, "", real)
		})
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
			real, _ := saved(t, scripts, "13-branches.sh", environment...)
			wantInterpreted(t, "13-branches.sh", where, real)
		})
	}
}

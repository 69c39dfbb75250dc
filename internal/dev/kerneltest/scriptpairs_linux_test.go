package kerneltest

import (
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

var scriptMutants = flag.Int("scripts", 40, "the number of mutants of our own scripts to run")

// shellSwaps holds pieces of a script that may take each other's place. None names a file or a program that the scripts do not use.
var shellSwaps = [][]string{
	{"&&", "||", ";"}, {" -A ", " -I ", " -D "}, {"\"$", "\"x$"}, {"\"", "", "'"}, {" = ", " != "}, {"-z ", "-n "}, {"-eq", "-ne", "-lt"},
	{"local ", "", "export "}, {"break", "continue", "return", "exit"}, {"$@", "$*"}, {"[@]", "[*]", "[0]"}, {":-", "-", ":+", ":="},
	{">>", ">"}, {"if ", "if ! "}, {"while ", "until "}, {"shift", "shift 2", ":"}, {"ACCEPT", "DROP"}, {"+=", "="}, {"%%", "%", "#"},
	{"read -r", "read", "IFS= read -r", "IFS=. read -r"}, {" | ", " ; "}, {"<<-", "<<"}, {";;", ";&"}, {"1", "2", "0"},
}

// interjections are lines that change how the rest of a script runs.
var interjections = []string{
	"set -e", "set -u", "set -f", "set -o pipefail", "IFS=,", "false", "exit", "return 2>/dev/null", "shift", "set -- 7 8", "cd lists", "shopt -s nullglob",
	"trap 'iptables -F' EXIT", "trap - EXIT", "iptables -F", "iptables -X 2>/dev/null", "(iptables -P INPUT ACCEPT; exit 1)", "x=$(iptables -F INPUT)",
	"echo | iptables -F INPUT", "iptables() { :; }", "unset -f iptables", "iptables -P OUTPUT DROP &\nwait", "! true", "true | false",
}

var shellWord = regexp.MustCompile(`\S+`)

// mutatedScript deletes, repeats, moves or adds a line, or changes or deletes a word. The first line stays.
func mutatedScript(r *rand.Rand, script string) string {
	lines := strings.Split(strings.TrimSuffix(script, "\n"), "\n")
	at, to := 1+r.IntN(len(lines)-1), 1+r.IntN(len(lines)-1)
	switch line := lines[at]; r.IntN(10) {
	case 0:
		lines = slices.Delete(lines, at, at+1)
	case 1:
		lines = slices.Insert(lines, at, line)
	case 2:
		lines = slices.Insert(slices.Delete(lines, at, at+1), to, line)
	case 3, 4:
		lines = slices.Insert(lines, at, pick(r, interjections...))
	case 5:
		if words := shellWord.FindAllStringIndex(line, -1); words != nil {
			word := pick(r, words...)
			lines[at] = line[:word[0]] + line[word[1]:]
		}
	default:
		same := pick(r, shellSwaps...)
		count := 1
		if same[0] == `"` {
			count = 2
		}
		lines[at] = strings.Replace(line, pick(r, same...), pick(r, same...), count)
	}
	return strings.Join(lines, "\n") + "\n"
}

func compared(t *testing.T, old, new *ruleset.Ruleset) *diff.Report {
	report, err := diff.Compare(old, new, diff.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// Where fddiff calls a mutant equivalent, bash must load equivalent rules for it. For the other mutants it must load what fddiff has read.
func TestMutantsOfScriptsLoadWhatIsSaid(t *testing.T) {
	names, folder, counts := plainScripts(t), t.TempDir(), tally{}
	if err := os.CopyFS(folder, os.DirFS(scripts)); err != nil {
		t.Fatal(err)
	}
	interpret := func(name string) (*ruleset.Ruleset, error) {
		return ruleset.Load(os.DirFS(folder), name, ruleset.Options{})
	}
	originals, isSkipped := map[string]*ruleset.Ruleset{}, false
	for seed := *firstSeed; counts["run"] < *scriptMutants && !isSkipped; seed++ {
		r := rand.New(rand.NewPCG(uint64(seed), 41))
		name := pick(r, names...)
		content, _ := os.ReadFile(filepath.Join(folder, name))
		text := mutatedScript(r, string(content))
		if err := os.WriteFile(filepath.Join(folder, "mutant.sh"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		old, _ := interpret(name)
		new, err := interpret("mutant.sh")
		if err != nil || text == string(content) {
			continue
		}
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			isSkipped = true // unless it runs
			if originals[name] == nil {
				originals[name], _ = saved(t, folder, name)
			}
			real, complaints := saved(t, folder, "mutant.sh")
			isSkipped = false
			counts["run"]++
			switch report := compared(t, old, new); {
			case failure.MatchString(complaints):
				counts["left out, since a command failed"]++
			case report.Equivalent() && report.Unchecked == nil:
				counts["equivalent"]++
				wantAlike(t, originals[name], real, name, text)
			case report.Unchecked == nil && len(report.Notices) == 0:
				counts["not equivalent"]++
				(*model.Handle)(new).Unwrap().Families = []uint64{model.IPv4, model.IPv6}
				wantAlike(t, new, real, name, text)
			}
		})
	}
	if t.Log(counts); counts["run"] == 0 {
		t.Skip("no script could be run")
	} else if counts["equivalent"] == 0 || counts["not equivalent"] == 0 {
		t.Error("the mutants are all of one kind")
	}
}

// failure fits what programs say when they refuse a command or miss a file. fddiff does not test that a script's commands succeed.
var failure = regexp.MustCompile(`ip6?tables(-restore)?( v\d|:)|ipset v\d|Error: |Bad argument|cd: |No such file|Permission denied|Read-only|not found|usage: |bad trap|cannot create`)

// wantAlike fails for a finding, unless it depends on a condition or a placeholder of the script.
func wantAlike(t *testing.T, want, real *ruleset.Ruleset, name, mutant string) {
	for _, f := range compared(t, want, real).Findings {
		if !strings.Contains(f.Example.Packet, "when=") && !strings.Contains(f.Example.Packet, "unless=") {
			t.Errorf("%s: bash has %s %s (%s)\n%s", name, f.Kind, f.Match[0], f.Cause.Line.Text, mutant)
			return
		}
	}
}

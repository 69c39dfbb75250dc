package shell_test

import (
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/ruleset"
)

// script puts code after a start that drops what it does not accept. "OPEN" is the start of a rule that accepts a port.
func script(code string) string {
	return "#!/bin/bash\niptables -F; iptables -P INPUT DROP\n" + strings.ReplaceAll(code, "OPEN",
		"iptables -A INPUT -j ACCEPT -p tcp --dport") + "\n"
}

// compare returns how the scripts with two pieces of code differ.
func compare(t *testing.T, old, new string) *diff.Report {
	t.Helper()
	return ruletest.Compare(t, ruletest.Read(t, script(old)), ruletest.Read(t, script(new)), diff.Options{})
}

func kinds(r *diff.Report) string {
	var all []string
	for _, f := range r.Findings {
		all = append(all, string(f.Kind))
	}
	return strings.Join(slices.Compact(all), " ")
}

func TestScriptsThatDoTheSame(t *testing.T) {
	for _, c := range [][2]string{
		{`if [ -z "$A" ]; then OPEN 1; else OPEN 2; fi`, `[[ -n $A ]] && OPEN 2; test "x$A" = x && OPEN 1`},
		{`case $A in b) P=1;; *) P=2;; esac; OPEN $P`, `P=2; [ "$A" != b ] || P=1; OPEN $P`},
		{`probe; [ $? -ne 0 ] && exit; OPEN 1`, `if probe; then OPEN 1; fi`},
		{`probe; s=$?; echo hello; (( s == 0 )) 2>&1; [ "$s" -gt 0 ] || OPEN 1`, `probe && OPEN 1`},
		{`set -e; probe; OPEN 1; false; OPEN 2`, `probe; OPEN 1`},
		{`set -o pipefail; false | true || OPEN 1; set +o pipefail; false | true || OPEN 2`, `OPEN 1`},
		{`until probe; do sleep 1; done; OPEN 1`, `probe; OPEN 1`},
		{`for p in 1 2 3; do for q in a b; do [ $p = 2 ] && continue 2; [ $p = 3 ] && break 2; done; OPEN $p; done`, `OPEN 1`},
		{`P=1; (P=2); echo | P=3; f() { local P=4; }; f; P=5 true; OPEN $P`, `OPEN 1`},
		{`case a in a) OPEN 1 ;& b) OPEN 2 ;;& c) OPEN 3 ;; *) OPEN 4 ;; esac`, `OPEN 1:2; OPEN 4`},
		{`X=$(hostname -i); iptables -A INPUT -s $X -j ACCEPT`, "iptables -A INPUT -s \"`hostname   -i`\" -j ACCEPT"},
		{`OPEN ${PORT:-1}; OPEN ${PORT:?}`, `OPEN 1; OPEN $PORT`},
		{`iptables -A INPUT ${IF:+-i $IF} -j ACCEPT`,
			`if [ "$IF" ]; then iptables -A INPUT -i "$IF" -j ACCEPT; else iptables -A INPUT -j ACCEPT; fi`},
		{`sudo -n /sbin/iptables -A INPUT -p udp -j ACCEPT; sh -c 'OPEN $1' x 1; echo "OPEN 2" | bash; exec OPEN 3; OPEN 4`,
			`iptables -A INPUT -p udp -j ACCEPT; OPEN 1:3`},
		{`trap 'OPEN 1' EXIT; iptables -F; exit 1`, `OPEN 1`},
		{`iptables-legacy -F; iptables-legacy -P INPUT ACCEPT; OPEN 1`, `OPEN 1`},
		{`if [ $UID -ne 0 ] || ! command -v iptables; then exit; fi; OPEN 1`, `OPEN 1`},
		{`declare -A m=([a-b]=1 [c]=2); k=c; OPEN ${m[a-b]}; OPEN ${m[$k]}; a=(3 4); a[3]=5; a+=(6); OPEN ${a[4]}; n=k; [ ${!n} = c ] && OPEN ${#a[@]}`, `OPEN 1:2; OPEN 6; OPEN 4`},
		{`let n=1+1; let "n *= 2"; declare -i m=n+1; printf -v p %d%s $n $m; OPEN $p`, `OPEN 45`},
		{`OPEN $((${A:-1} + 1)); B=3; OPEN $((-(-${B:-1}) * 2))`, `OPEN 2; OPEN 6`},
		{`exec 3<<< "1 2"; read -u 3 a b; OPEN $a:$b`, `OPEN 1:2`},
	} {
		if r := compare(t, c[0], c[1]); !r.Equivalent() {
			t.Errorf("%s\n%s\nwant them equivalent, got %q when %q", c[0], c[1], r.Findings[0].Match, r.Findings[0].When)
		}
	}
}

func TestScriptsThatDifferInWaysEasyToMiss(t *testing.T) {
	for _, c := range []struct{ old, new, kinds, cause string }{
		{`OPEN 1$UNSET`, `OPEN 1`, "opened closed", "--dport 1"},
		{`OPEN 1$(probe)`, `OPEN 1`, "opened closed", "--dport 1"},
		{"IF=a\nOPEN $(port_of $IF)", "IF=b\nOPEN $(port_of $IF)", "opened closed", "IF=b"},
		{`OPEN $(echo a | lookup)`, `OPEN $(echo b | lookup)`, "opened closed", "echo b"},
		{`for x in a; do if lookup <<< $x; then OPEN 1; fi; done`, `for x in b; do if lookup <<< $x; then OPEN 1; fi; done`,
			"opened closed", "x in b"},
		{`OPEN ${P%0}`, `OPEN ${P%1}`, "opened closed", "P%1"},
		{`OPEN $((P + 1))`, `OPEN $((Q + 1))`, "opened closed", "Q + 1"},
		{`while read a b; do OPEN $a; done < /etc/ports`, `while read a b; do OPEN $b; done < /etc/ports`, "opened closed", "$b"},
		{"OPEN 1", "[ -f /etc/off ] && exit\nOPEN 1", "closed", "/etc/off"},
		{"ip6tables -P INPUT DROP", "", "opened", "ip6tables"},
		{"", "nft flush ruleset", "opened", "-P INPUT DROP"},
		{"P='1'\nfor p in $P; do\nOPEN $p\ndone", "P='1 2'\nfor p in $P; do\nOPEN $p\ndone", "opened", "P='1 2'"},
		{"P=(\n1\n2\n)\nfor p in ${P[@]}; do OPEN $p; done", "P=(\n1\n)\nfor p in ${P[@]}; do OPEN $p; done", "closed", "2"},
		{"f() {\nOPEN $1\n}\nf 1", "f() {\nOPEN $1\n}\nf 1\nf 2", "opened", "f 2"},
		{"ON=yes\nif [ $ON = yes ]; then\nOPEN 1\nfi", "ON=no\nif [ $ON = yes ]; then\nOPEN 1\nfi", "closed", "ON=no"},
		{"OPEN \\\n1", "OPEN \\\n2", "opened closed", "--dport 2"},
		{"iptables-restore <<END\n*filter\n-A INPUT -j DROP\nCOMMIT\nEND",
			"iptables-restore <<END\n*filter\n-A INPUT -p udp -j ACCEPT\n-A INPUT -j DROP\nCOMMIT\nEND", "opened", "-p udp"},
		{"L=192.0.2.1\nipset -N s iphash; for a in $L; do ipset -A s $a; done\niptables -A INPUT -m set --match-set s src -j ACCEPT",
			"L='192.0.2.1 192.0.2.2'\nipset -N s iphash; for a in $L; do ipset -A s $a; done\niptables -A INPUT -m set --match-set s src -j ACCEPT", "opened", "L='192"},
	} {
		r := compare(t, c.old, c.new)
		if kinds(r) != c.kinds || !strings.Contains(r.Findings[0].Cause.Line.Text, c.cause) {
			t.Errorf("%s\n→ %s\ngot %s", c.old, c.new, kinds(r))
			for _, f := range r.Findings {
				t.Logf("%q because of %q", f.Match, f.Cause.Line.Text)
			}
		}
	}
}

func TestWhatAScriptDoesBesideIsNamedWhenItChanges(t *testing.T) {
	for _, c := range [][3]string{
		{"echo 1 > /proc/sys/net/ipv4/ip_forward", "echo 0 > /proc/sys/net/ipv4/ip_forward", "kernel settings"},
		{"ebtables -P FORWARD DROP", "", "commands of other firewall programs"},
		{"ip route add default via 192.0.2.1", "ip route add default via 192.0.2.2", "other commands"},
		{"iptables -F OUTPUT; iptables -t raw -F; iptables -t raw -A OUTPUT", "iptables -t raw -A OUTPUT",
			"what stays of the host's earlier rules"},
		{"A=1; . /usr/lib/fw.sh", "A=2; . /usr/lib/fw.sh", "what a file that is not at hand is given"},
		{"case $1 in start) ;; panic) OPEN 1;; esac", "case $1 in start) ;; panic) OPEN 2;; esac",
			"firewall commands that this run does not reach"},
		{"f() { OPEN $1; }; g() { f 1; }", "f() { OPEN $1; }; g() { f 2; }", "firewall commands that this run does not reach"},
		{"P=1; echo OPEN $P", "P=2; echo OPEN $P", "rules that the script only prints"},
		{"cat <<END\n*filter\n:INPUT DROP\nEND", "cat <<END\n*filter\n:INPUT ACCEPT\nEND", "rules that the script only prints"},
		{"echo one; logger one; mkdir /run/a", "echo two", ""},
	} {
		if r := compare(t, c[0], c[1]); r.LeftOut != c[2] {
			t.Errorf("%s\n%s\nleft out %q", c[0], c[1], r.LeftOut)
		}
	}
}

func TestAFileThatAnUnknownProgramReadsIsPartOfItsResult(t *testing.T) {
	version := func(list string) *ruleset.Ruleset {
		files := fstest.MapFS{"fw.sh": {Data: []byte(script("for p in $(jq .[] ports.json); do OPEN $p; done"))}, "ports.json": {Data: []byte(list)}}
		r, err := ruleset.Load(files, "fw.sh", ruleset.Options{})
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	for new, want := range map[string]string{"[1]": "", "[1, 2]": "opened closed"} {
		if r, err := diff.Compare(version("[1]"), version(new), diff.Options{}); err != nil || kinds(r) != want {
			t.Errorf("%s: want %q; %v", new, want, err)
		}
	}
}

func TestScriptFaults(t *testing.T) {
	for code, want := range map[string]string{
		"OPEN 99999":                                    `3:1: bad port "99999"`,
		"if true; then":                                 "3:10: ",
		"$IPT -A INPUT -j DROP":                         "3:1: this line seems to change the firewall through ${IPT}",
		"ssh host iptables -F":                          "3:1: this line seems to change the firewall through ssh",
		"-A INPUT -j DROP":                              "3:1: this line seems to change the firewall through -A",
		"at now <<< 'iptables -F'":                      "3:1: this line seems to change the firewall through at",
		"alias i=iptables":                              "3:1: this line seems to change the firewall through alias",
		"iptables -A INPUT $OPTIONS -j DROP":            `3:1: unexpected word "${OPTIONS}"`,
		"iptables -A missing -j DROP":                   "3:1: there is no chain missing",
		"iptables -A INPUT -j later\niptables -N later": "3:1: the chain later does not exist yet",
		"iptables -I INPUT 3 -j DROP":                   "3:1: the chain INPUT has no place for rule number 3",
		"(sleep 60; iptables -P INPUT ACCEPT) &":        "3:1: this command changes the firewall in the background",
		"iptables-restore < /etc/rules":                 "3:1: the rules that this command loads are not known",
		"iptables-save | grep -v x | iptables-restore":  "3:1: the rules that this command loads are not known",
		"echo '*filter' | iptables-restore":             "3:1: the input of iptables-restore ends inside the filter table",
		`eval "$(generate)"`:                            "3:1: what eval runs here is not known",
		"generate | sh":                                 "3:1: what this runs is not known",
		"$(generate)":                                   "3:1: what this runs is not known",
		". ./missing.sh":                                "3:1: the file ./missing.sh is missing",
		`. "$(dirname $0)/../outside.sh"`:               "3:1: the file ",
		". /usr/lib/fw.sh\nallow 22":                    "4:1: allow may be defined in the file",
		"while :; do n=$((${n:-0} + 1)); done":          "3:1: the script takes more than a million steps",
		"n=0; while [ $n -lt $N ]; do n=$((n+1)); done": "3:1: how often this loop runs is not known",
		"()0":                                  "3:1: a name is missing",
		"f() { f; }; f":                        "3:1: calls and brackets are nested more than 200 deep",
		"x=x; while :; do x=$x$x; done":        "3:1: a value grows beyond 16 MiB",
		"echo " + strings.Repeat("$(", 100000): "3:1: the syntax is nested more than 2000",
		"nft add table t\nnft add rule t missing drop":                                         "4:1: ",
		"ipset add missing 192.0.2.1":                                                          "3:",
		"ipset create s hash:ip; for n in {1..9}; do probe $n && ipset add s 192.0.2.$n; done": "3:1: the conditions of this script make more than 64 versions",
	} {
		_, err := ruleset.Parse([]byte(script(code)), ruleset.Options{Name: "f"})
		if err == nil || !strings.HasPrefix(err.Error(), "f:"+want) {
			t.Errorf("%.80s: got %v, want %s", code, err, want)
		}
	}
}

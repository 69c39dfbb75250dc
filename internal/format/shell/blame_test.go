package shell_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
)

// faultOf returns why the script with some code cannot be read, or nil.
func faultOf(t *testing.T, code string) *model.Error {
	t.Helper()
	_, err := load.Ruleset(t.Context(), format.NewFile("fw.sh", []byte(script(code))), load.Options{})
	fault, isFault := errors.AsType[*model.Error](err)
	if err != nil && !isFault {
		t.Fatal(err)
	}
	return fault
}

// numbered repeats a line, with the numbers from 1 for each N in it.
func numbered(count int, line string) string {
	var b strings.Builder
	for n := 1; n <= count; n++ {
		b.WriteString(strings.ReplaceAll(line, "N", fmt.Sprint(n)) + "\n")
	}
	return b.String()
}

func TestWhoIsToBlame(t *testing.T) {
	for want, all := range map[model.Blame][]string{
		model.Broken: {
			"if true; then", "<<<<<<< ours", "OPEN 99999", "probe && OPEN 99999", "iptables -A INPUT -i $WAN -p tcp --dport 99999",
			"iptables -A INPUT --dport", "probe || exit 1; iptables -A INPUT oops",
			"nft add table t; nft add chain t c; nft add rule t c tcp dport",
		},
		model.Unsupported: {
			"$IPT -A INPUT -j DROP", "ssh host iptables -F", ". ./missing.sh", "iptables-restore /etc/rules", "select a in b; do :; done",
			"iptables -A INPUT $OPTIONS -j DROP", "iptables -A $CHAIN -j DROP", "iptables -A made-elsewhere -j DROP",
			"iptables -I INPUT 3 -j DROP",
			"ipset add missing 192.0.2.1", "nft add rule inet filter input drop", "nft $COMMAND",
			"P=; probe && P=1; iptables -A INPUT -p tcp --dport $P", "{% if a %}\nOPEN 1\n{% endif %}", "OPEN {{ ports | join(',') }}",
			"eval 'if'",
		},
		model.Unreachable: {
			"while true; do probe && echo x | while read a; do :; done; A=$(next $A); done",
			"i=0; while true; do i=$((i+1)); done", "f() { f; }; f", "x=x; while :; do x=$x$x; done", strings.Repeat("$(", 100000),
		},
	} {
		for _, code := range all {
			if fault := faultOf(t, code); fault == nil || fault.Blame != want {
				t.Errorf("%.80s: got %#v, want blame %d", code, fault, want)
			}
		}
	}
}

func TestHopelessScriptsEnd(t *testing.T) {
	const option = `if command -v xN; then A="$A --xN"; fi`
	for code, want := range map[string]string{
		numbered(18, option): "give A more than 1,024 values",
		numbered(30, option): "give A more than 1,024 values",
		"{\n" + numbered(24, `if [ -n "$aN" ]; then echo N; fi`) + "} > /tmp/a; notify /tmp/a":   "versions of",
		numbered(30, `aN=; probe N && aN=1`) + numbered(30, `[ "$aN" ] && { other N || exit; }`): "250,000 nodes",
	} {
		fault := faultOf(t, code)
		if fault == nil || fault.Blame != model.Unreachable || !strings.Contains(fault.Message, want) ||
			!strings.Contains(fault.Advice, "--var") {
			t.Errorf("%.80s: got %#v, want %s", code, fault, want)
		}
	}
}

func TestLargeScriptsAreWithinTheBudget(t *testing.T) {
	for _, code := range []string{
		"for a in 10.0.{1..40}.{1..250} 10.1.{1..40}.{1..250}; do iptables -A INPUT -s $a -j DROP; done",
		"for ((i = 0; i < 30000; i++)); do echo $i; done > /tmp/a",
		numbered(40, "if [ -d /opt/N ]; then iptables -A FORWARD -p tcp --dport N; fi"),
		numbered(200, "probe N || exit 1") + "OPEN 1",
		numbered(50, "if [ -d /opt/N ]; then echo found; fi") + numbered(50, "if [ -d /opt/N ]; then other N || exit 1; fi") + "OPEN 1",
		// The loop asks again and again, and changes its variable back and forth.
		`until [ "$A" = 1 ]; do A=; read A; echo asked >> log; done; OPEN 1`,
	} {
		if fault := faultOf(t, code); fault != nil {
			t.Errorf("%.80s: %v", code, fault)
		}
	}
}

func TestManyConditionsKeepTheirMeaning(t *testing.T) {
	const each = "if [ -d /opt/N ]; then other N || exit 1; fi"
	nested := strings.ReplaceAll(numbered(20, "if ! [ -d /opt/N ] || other N; then"), "\n", " ") + "OPEN 1; " + strings.Repeat("fi; ", 20)
	if r := compare(t, numbered(20, each)+"OPEN 1", nested); !r.Equivalent() {
		t.Errorf("got %s", kinds(r))
	}
	if r := compare(t, numbered(20, each)+"OPEN 1", numbered(19, each)+"OPEN 1"); kinds(r) != "opened" {
		t.Errorf("got %q", kinds(r))
	}
}

package lint_test

import (
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

func saved(rules ...string) string {
	return "*filter\n:INPUT DROP\n:own -\n:f2b-sshd -\n" + strings.Join(rules, "\n") + "\nCOMMIT\n"
}

func chain(lines string) string {
	return "table inet t {\nchain input {\ntype filter hook input priority 0; policy drop;" + lines + "\n}\n}\n"
}

func TestWhatTheHostMayNeedIsNotIdle(t *testing.T) {
	const ssh, admin = "-A INPUT -p tcp --dport 22 -j ACCEPT", "-A INPUT -s 192.0.2.1 -p tcp --dport 22 -j ACCEPT"
	for text, want := range map[string]string{
		saved(admin, "-A INPUT -j own", ssh):                                "redundant 5<7; redundant 6",
		saved(admin, "-A INPUT -j f2b-sshd", ssh):                           "",
		"#!/bin/sh\niptables -F\niptables " + ssh:                           "",
		"#!/bin/sh\niptables -F\niptables -P INPUT ACCEPT\niptables " + ssh: "redundant 4<3",
		chain(" counter"):  "",
		chain("\ncounter"): "redundant 4",
	} {
		if got := brief(problems(t, ruletest.Read(t, text), lint.Redundant)); got != want {
			t.Errorf("%s\ngot %q, want %q", text, got, want)
		}
	}
}

func TestADefeatedBlockWantsMoving(t *testing.T) {
	const ssh, ban = "-A INPUT -p tcp --dport 22 -j ACCEPT", "-A INPUT -s 203.0.113.0/24 -j DROP"
	for text, isDefeated := range map[string]bool{
		saved(ssh, "-A INPUT -s 203.0.113.0/24 -p tcp --dport 22 -j DROP"): true,
		saved(ssh, ban): true,
		saved(ssh, "-A INPUT -j own", "-A own -s 203.0.113.9 -j DROP"): true,
		saved(ssh, ssh):                                                    false,
		saved(ssh, "-A INPUT -p tcp -j DROP"):                              false,
		saved("-A INPUT -s 203.0.113.9 -j ACCEPT", ban):                    false,
		saved("-A INPUT -i lo -j ACCEPT", ban):                             false,
		saved("-A INPUT -m state --state ESTABLISHED -j ACCEPT", ban, ban): false,
	} {
		found := problems(t, ruletest.Read(t, text), lint.Shadowed, lint.Redundant)
		last := found[len(found)-1]
		if strings.Contains(last.Message, "defeated") != isDefeated || isDefeated && last.Related[0].Text != ssh {
			t.Errorf("%s\ngot %q because of %v", text, last.Message, last.Related)
		}
	}
}

func TestAnIdleRuleHasAllItsLines(t *testing.T) {
	for rule, want := range map[string]int{
		"tcp dport 22 accept # again":                  5,
		"ip saddr 192.0.2.7 \\\n\ttcp dport 22 accept": 6,
		"tcp dport {\n22, # ssh\n80\n} accept\nreject": 8,
	} {
		found := problems(t, ruletest.Read(t, chain("\nmeta l4proto tcp accept\n"+rule)), lint.Shadowed)
		if len(found) != 1 || found[0].Line.Line != 5 || found[0].LastLine != want {
			t.Errorf("%s: got %+v, want lines 5 to %d", rule, found, want)
		}
	}
}

func TestAChainOnAnotherHookThanItsName(t *testing.T) {
	for hook, want := range map[string]int{"hook input": 0, "hook forward": 1} {
		result, err := lint.Lint(ruletest.Read(t, strings.Replace(chain(""), "hook input", hook, 1)), lint.Options{})
		if err != nil || len(result.Warnings) != want {
			t.Errorf("%s: got %v and %v", hook, result, err)
		}
	}
}

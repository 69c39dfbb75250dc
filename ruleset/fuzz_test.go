package ruleset_test

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

// FuzzFile gives whole files, with their encodings, placeholders and formats, to ruletest.CheckText.
func FuzzFile(f *testing.F) {
	f.Add("-P INPUT DROP\n-P FORWARD DROP\n-P OUTPUT ACCEPT\n-N a\n-A a -c 1 2 -s $NET -i ${IF} -j ACCEPT\n-A INPUT -j a\n")
	f.Add("{# a #}\n# {{ ansible_managed }}\n*filter\r\n[1:2] -A INPUT -s {{ a | default('b') }} -p tcp --dport <%= @port %> -j DROP\r\nCOMMIT\r\n{% if a %}")
	f.Add("\xff\xfe*\x00n\x00a\x00t\x00\n\x00C\x00O\x00M\x00M\x00I\x00T\x00")
	f.Add("\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03\xd3\xcaK,\xe1\x02\x00")
	f.Add("#!/usr/sbin/nft -f\nflush ruleset\nadd table t; add chain t c { type filter hook input priority {{ p }}; }; insert rule t c index 0 ip saddr {{ a }} drop\n")
	f.Fuzz(func(t *testing.T, file string) { ruletest.CheckText(t, file, "") })
}

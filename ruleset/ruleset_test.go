package ruleset_test

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/ruleset"
)

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const plain = "*filter\n# café\n:INPUT DROP [0:0]\n-A INPUT -p tcp --dport 22 -j ACCEPT\nCOMMIT\n"
	encode := func(e encoding.Encoding) string {
		encoded, err := e.NewEncoder().String(strings.ReplaceAll(plain, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	summary := func(content string) string {
		r, err := ruletest.ParseNamed("rules", content)
		if err != nil {
			return err.Error()
		}
		input := r.Tables[0].Chains[0]
		return fmt.Sprint(input.Policy, len(input.Rules), input.Rules[0].Source.Line, input.Rules[0].Parts(), r.Warnings, ruleset.Detect("x", []byte(content)))
	}
	for name, content := range map[string]string{
		"CRLF":             strings.ReplaceAll(plain, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(plain, "\n", "\r"),
		"no final newline": strings.TrimSpace(plain),
		"tabs":             strings.ReplaceAll(plain, " ", "\t"),
		"padded":           " " + strings.ReplaceAll(plain, "\n", " \n  "),
		"Latin-1":          strings.ReplaceAll(plain, "é", "\xe9"),
		"UTF-8 BOM":        encode(unicode.UTF8BOM),
		"UTF-16LE":         encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":         encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 no BOM":    encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-32":           encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
	} {
		if got, want := summary(content), summary(plain); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestDetect(t *testing.T) {
	const rules = "*filter\n-A INPUT -j DROP\nCOMMIT\n"
	for c, want := range map[[2]string]ruleset.Likelihood{
		{"hosts/web", "# web\n\n" + rules}:                  ruleset.Likely,
		{"web", "<<<<<<< HEAD\n" + rules}:                   ruleset.Likely,
		{"etc/rules.v4", "anything"}:                        ruleset.Likely,
		{"nftables.conf", "flush ruleset"}:                  ruleset.Likely,
		{"iptables.j2", "{% if a %}\n" + rules}:             ruleset.Likely,
		{"iptables.sh", "cat <<EOF\n" + rules}:              ruleset.Likely,
		{"up", "$IPT -t nat -A POSTROUTING -j SNAT"}:        ruleset.Likely,
		{"site.yml", "content: |\n" + rules}:                ruleset.Possible,
		{"backup.sh", "#!/bin/sh\ntar cf a b"}:              ruleset.Unlikely,
		{"edge", "hostname edge\naccess-list 1 permit any"}: ruleset.Likely,
		{"plan", "# A plan\nfddiff design 1"}:               ruleset.Likely,
		{"README.md", "For example:\n" + rules}:             ruleset.Unlikely,
		{"70-net.rules", `SUBSYSTEM=="net"`}:                ruleset.Unlikely,
		{"iptables.png", "\x89PNG\r\n\x00\n" + rules}:       ruleset.Unlikely,
		{"gateway", "#!/usr/sbin/nft -f\ntable inet t {"}:   ruleset.Likely,
		{"dump.json", `{"nftables": []}`}:                   ruleset.Likely,
		{"sets", "create a hash:ip"}:                        ruleset.Possible,
		{"schema.sql", "create table a (b int)"}:            ruleset.Unlikely,
		{"empty", ""}:                                       ruleset.Unlikely,
	} {
		if got := ruleset.Detect(c[0], []byte(c[1])); got != want {
			t.Errorf("%s: got %d, want %d", c[0], got, want)
		}
	}
}

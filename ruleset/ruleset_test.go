package ruleset_test

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

func parse(name, content string) (*model.Ruleset, error) {
	r, err := ruleset.Parse([]byte(content), ruleset.Options{Name: name})
	if err != nil {
		return nil, err
	}
	return (*model.Handle)(r).Unwrap(), nil
}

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
		r, err := parse("rules", content)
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

func TestFaultsPointAtTheirPlace(t *testing.T) {
	// ‸ marks the place.
	for content, message := range map[string]string{
		"-A INPUT -p tcp --dport ‸99999":                           "bad port",
		"-A INPUT -p tcp --dport ‸5-7":                             "bad port",
		"-A INPUT -p tcp --dport ‸9:3":                             "reversed",
		"-A INPUT -p udp --dport ‸010":                             "decimal to some",
		"-A INPUT -p tcp -m multiport --dports 1,‸,2":              "bad port",
		"-A INPUT ‸--dport 22":                                     "unknown option",
		"-A INPUT -p tcp ‸--dprot 22 -j ACCEPT":                    "unknown option",
		"-A INPUT -p tcp -m tcp ‸--s 22":                           "ambiguous",
		"-A INPUT ! -p tcp -m ‸tcp --dport 22":                     "needs its protocol",
		"-A INPUT -p tcp --dport 1 ‸--dport 2":                     "twice",
		"-A INPUT -s ‸192.0.2.256":                                 "bad address",
		"-A INPUT -s 192.0.2.0/‸33":                                "bad prefix length",
		"-A INPUT -s 192.0.2.1\n-A INPUT -s ‸::1":                  "is for IPv6",
		"-6 -A INPUT\n-A INPUT -s ‸192.0.2.1":                      "is for IPv4",
		"-A INPUT ! ‸-s 192.0.2.1,192.0.2.2":                       "cannot be negated",
		"-A INPUT ‸-o eth0":                                        "cannot be used in INPUT",
		"-A INPUT -i ‸0123456789abcdef":                            "bad interface",
		"-A INPUT -m state --state NEW,‸OLD":                       "bad state",
		"-A INPUT -m ‸-j DROP":                                     "bad match name",
		"-A INPUT -m ‸state":                                       "no options",
		"-A INPUT -m limit --limit 3/‸week":                        "bad unit",
		"-A INPUT -p icmp --icmp-type ‸echo":                       "ambiguous",
		"-A INPUT -j REJECT --reject-with ‸tcp-reset":              "only TCP",
		"-A INPUT -j ‸MASQUERADE":                                  "filter table",
		"-A INPUT -j ‸accept":                                      "no chain accept",
		"-A INPUT -j ‸LOG_DROP":                                    "no chain LOG_DROP",
		"-A INPUT -j ‸a\n-N a":                                     "no chain a",
		"-A INPUT -j ‸FORWARD":                                     "built-in",
		"-A INPUT -j DROP ‸# why":                                  "unexpected word",
		"-A INPUT -m comment --comment é -m comment ‸--comment":    "needs a value",
		"-A INPUT -m comment --comment ‸\"cut":                     "never closed",
		"-A INPUT ‸-t nat":                                         "-t cannot",
		"‸-s 192.0.2.1 -j DROP":                                    "no command",
		"-I INPUT ‸2 -j DROP":                                      "no place",
		"‸-D INPUT -j DROP":                                        "no such rule",
		"-N a\n-A INPUT -j a\n‸-X a":                               "still jumps",
		":INPUT ‸REJECT":                                           "bad policy",
		":a -\n-A a -j DROP\n:‸a -":                                "declared again",
		":a -\n-A a -j ‸a":                                         "chain loop",
		"‸*nat":                                                    "not ended",
		"COMMIT\n‸-A INPUT -j DROP":                                "outside any table",
		":INPUT DROP\nCOMMIT\n*filter\n‸COMMIT":                    "policy of INPUT unclear",
		"‸{% if ssh %}":                                            "control flow",
		"-A INPUT -j ‸nowhere\n-A INPUT --nonsense":                "no chain",
		"-A INPUT -m comment --comment {{ ‸x -j DROP --comment }}": "unexpected word",
	} {
		wantFault(t, "rules", "*filter\n"+content+"\nCOMMIT\n", message, func(content string) error {
			_, err := parse("rules", content)
			return err
		})
	}
}

func TestWhatIsNotUnderstoodIsWarnedOf(t *testing.T) {
	for rule, warning := range map[string]string{
		"-m geoip --src-cc XY":                  "match geoip is not known",
		"-j TARPIT":                             "target TARPIT is not modelled",
		"-s gateway.example.org":                "host name",
		"-p tcp --dport inhouse":                "service name",
		"-i <%= @wan %>":                        "placeholder <%= @wan %>",
		"-d ${NET}":                             "placeholder ${NET}",
		"-m mac --mac-source XX:XX:XX:XX:XX:XX": "placeholder",
		"-i eth*":                               "literally",
		"-s 192.0.2.010":                        "octal",
	} {
		r, err := parse("rules", "*filter\n-A INPUT "+rule+"\nCOMMIT")
		if err != nil || len(r.Warnings) != 1 || !strings.HasPrefix(r.Warnings[0].String(), "rules:2: ") ||
			!strings.Contains(r.Warnings[0].String(), warning) {
			t.Errorf("%s: %v, %+v", rule, err, r)
		}
	}
}

func TestFamilies(t *testing.T) {
	for c, want := range map[[2]string]string{
		{"rules", "-A INPUT"}:                           "[0] true",
		{"ip6tables.rules", "-A INPUT"}:                 "[1] true",
		{"rules", "-A INPUT -p icmpv6"}:                 "[1] true",
		{"rules.v6", "-A INPUT"}:                        "[1] false",
		{"rules", "-A INPUT -s ::1"}:                    "[1] false",
		{"rules", "-A INPUT -p icmp --icmp-type 8"}:     "[0] false",
		{"rules", "-4 -A INPUT -s 192.0.2.1"}:           "[0 1] false",
		{"rules.v4", "-6 -A INPUT -j DROP"}:             "[0 1] false",
		{"rules", "-4 -A INPUT\n-A INPUT -s 192.0.2.1"}: "[0] false",
	} {
		if r, err := parse(c[0], "*filter\n"+c[1]+"\nCOMMIT"); err != nil || fmt.Sprint(r.Families, r.Guessed) != want {
			t.Errorf("%q: got %+v, %v, want %s", c, r, err, want)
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

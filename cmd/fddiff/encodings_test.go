package main

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/rogpeppe/go-internal/diff"
)

// everyKind has a file for each reader. PORT is what an edit changes; where a ruleset has parts, it stands in one of those.
var everyKind = map[string]string{
	"save":           "*filter\n# café\n:INPUT DROP [0:0]\n-A INPUT -p tcp --dport PORT -j ACCEPT\nCOMMIT\n",
	"script-form":    "-P INPUT DROP\n-P FORWARD DROP\n-P OUTPUT DROP\n-A INPUT -p tcp --dport PORT -j ACCEPT\n",
	"listing":        "Chain INPUT (policy DROP 0 packets, 0 bytes)\n pkts bytes target prot opt in out source destination\n0 0 ACCEPT tcp -- * * 0.0.0.0/0 0.0.0.0/0 tcp dpt:PORT\n\nChain FORWARD (policy DROP 0 packets, 0 bytes)\n pkts bytes target prot opt in out source destination\n\nChain OUTPUT (policy DROP 0 packets, 0 bytes)\n pkts bytes target prot opt in out source destination\n",
	"with-sets":      "*filter\n:INPUT DROP\n-A INPUT -p tcp -m set --match-set ports dst -j ACCEPT\nCOMMIT\n",
	"sets":           "create ports bitmap:port range 1-99\nadd ports PORT\n",
	"user.rules":     "*filter\n:ufw-user-input - [0:0]\nCOMMIT\n",
	"before.rules":   "*filter\n-A ufw-before-input -p tcp --dport PORT -j ACCEPT\nCOMMIT\n",
	"tables":         "# café\ntable ip t {\n chain c {\n type filter hook input priority 0; policy drop;\n include \"tables-part\"\n }\n}\n",
	"tables-part":    "tcp dport \\\n PORT accept\n",
	"json":           `{"nftables": [` + "\n" + `{"chain": {"family": "ip", "table": "t", "name": "c", "type": "filter", "hook": "input", "prio": 0}},` + "\n" + `{"rule": {"family": "ip", "table": "t", "chain": "c", "expr": [{"match": {"op": "==", "left": {"payload": {"protocol": "tcp", "field": "dport"}}, "right": PORT}}, {"drop": null}]}}]}` + "\n",
	"firewall.sh":    "#!/bin/sh\n# café\n. ./settings\niptables -P INPUT DROP\nwhile read p; do\niptables -A INPUT -p tcp \\\n --dport $p -j ACCEPT\ndone <<END\n$port\nEND\n",
	"settings":       "port=PORT\n",
	"edge":           "hostname edge\nip access-list extended outside\n remark café\n permit tcp any any eq PORT\n",
	"site.config":    "INTERFACES\nwan eth1 0.0.0.0/0\nFIREWALL\n@include site-part\n",
	"site-part":      "wan > local:PORT tcp\n",
	"plan":           "fddiff design 1\n# café\nfield F 1-99\nF=PORT -> accept\nany -> drop\n",
	"machine":        "fddiff design 1\nfield F 1-99\nstateful\nF=81 F'=80 -> tag=1\nstateless\ntag=1 -> accept remove\nF=80 -> accept insert=5\nany -> drop\n",
	".fddiff.yaml":   "# café\nservices:\n  web: 80\n",
	"answers.yaml":   "version: 1\nquestions:\n  - packets: F=80\n    decision: accept\n",
	"sequence.txt":   "F=80\nwait 1\nF=81\n",
	"addresses.text": "2: eth0: <BROADCAST,UP> mtu 1500\n    inet 192.0.2.1/24 scope global eth0\n",
}

func TestEveryReaderTakesFilesAsPeopleSaveThem(t *testing.T) {
	outputs := func(save func(string) string) (all string) {
		dir := t.TempDir()
		edit := func(port string) {
			for name, content := range everyKind {
				write(t, dir, name, save(strings.ReplaceAll(content, "PORT", port)))
			}
		}
		edit("80")
		git(t, dir, "init")
		git(t, dir, "add", ".")
		git(t, dir, "commit", "--message=Start")
		edit("81")
		for _, command := range []string{
			"diff -v --sets sets", "diff -v HEAD:tables tables --where dport=web", "compare HEAD:plan plan --resolve answers.yaml",
			"simulate machine sequence.txt", "matrix save --where dport=80 --ip-addr addresses.text",
		} {
			output, status := runIn(dir, strings.Fields(command)...)
			if all += output; status == trouble {
				t.Errorf("%s: %s", command, output)
			}
		}
		return all
	}
	want := outputs(func(plain string) string { return plain })
	if got := strings.Count(want, ": 1 opened, 1 closed\n"); got != 11 {
		t.Errorf("%d rulesets changed:\n%s", got, want)
	}
	in := func(e encoding.Encoding) func(string) string {
		return func(plain string) string {
			encoded, _ := e.NewEncoder().String(strings.ReplaceAll(plain, "\n", "\r\n"))
			return encoded
		}
	}
	for name, save := range map[string]func(string) string{
		"CRLF":             in(encoding.Nop),
		"CR":               strings.NewReplacer("\n", "\r").Replace,
		"no final newline": strings.TrimSpace,
		"Latin-1":          in(charmap.ISO8859_1),
		"UTF-8 BOM":        in(unicode.UTF8BOM),
		"UTF-16LE":         in(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":         in(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 no BOM":    in(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32":           in(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"gzip":             packed,
	} {
		if got := outputs(save); got != want {
			t.Errorf("%s", diff.Diff("plain", []byte(want), name, []byte(got)))
		}
	}
}

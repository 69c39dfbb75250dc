package shell_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
)

func TestOnlyWhatMayAffectTrafficIsSetAside(t *testing.T) {
	// The empty reason is for a change that leaves the report complete. N is 1 in the old version and 2 in the new one.
	for code, want := range map[string]string{
		"sysctl -w net.ipv4.ip_forward=N":                                                       "kernel settings",
		"echo net.ipv4.ip_forward=N >> /etc/sysctl.conf":                                        "the files that the script writes",
		"echo N > /etc/network/interfaces":                                                      "the files that the script writes",
		"printf 'P=N\niptables -F\n' > /usr/local/bin/up":                                       "the files that the script writes",
		"sed -i s/a/N/ /etc/ufw/before.rules":                                                   "runs sed, which can affect",
		"ip link set ethN up | logger":                                                          "runs ip, which",
		"modprobe nf_conntrack_N":                                                               "runs modprobe, which",
		"systemctl start wg-quick@wgN":                                                          "runs systemctl, which",
		"systemctl stop firewalld N":                                                            "starts or stops a firewall service",
		"curl -o l example.com/N; iptables -A OUTPUT -s $(cat l)":                               "runs curl to make a file",
		"wget http://example.com/N/l.txt; iptables -A OUTPUT -s $(cat l.txt)":                   "runs wget to make a file",
		"ipset create s hash:ip timeout N; iptables -A OUTPUT -j SET --add-set s src":           "the timeout of this set",
		"ipset create s hash:ip maxelem N; iptables -A OUTPUT -j DROP -m set --match-set s src": "the size of this set",
		"ufw allow N":                                         "runs ufw, which is not read",
		"uci set firewall.a.port=N":                           "runs uci, which is not read",
		"/opt/open-ports N":                                   "runs /opt/open-ports, which is not in the repository",
		"python3 /opt/up.py N | logger":                       "runs /opt/up.py, which",
		"block-host N":                                        "runs block-host, which",
		"T=secret; /opt/$T/x --token=$T N":                    "runs a program, which",
		"PORT=N; . /opt/lib.sh":                               "sources /opt/lib.sh, which",
		"if probe N; then sysctl -w net.ipv4.ip_forward=1;fi": "kernel settings",

		"sysctl -w vm.swappiness=N; echo N > /proc/sys/vm/swappiness; echo vm.a=N >> /etc/sysctl.conf": "",
		"apt-get install -y aN; make -j N; /usr/bin/openssl genrsa N; ./easyrsa build-ca N; mytool N":  "",
		"cp /etc/aN /etc/b; sed -i s/a/N/ /etc/motd; echo N > /etc/issue; systemctl restart appN":      "",
		"curl -o a.txt example.com/N; cat a.txt; iptables -A OUTPUT -s $(cat l.txt)":                   "",
		"DAYS=N; . /opt/lib.sh":                                           "",
		"cat <<EOF\n==========\nStep N\n>>>>>>>>> done\nEOF":              "",
		"f() { echo $1; }; g() { f N; }; echo 'Try N: Press y to accept'": "",
	} {
		var reasons []string
		for _, notice := range compare(t, strings.ReplaceAll(code, "N", "1"), strings.ReplaceAll(code, "N", "2")).Unchecked {
			reasons = append(reasons, notice.Message)
		}
		got := strings.Join(reasons, "; ")
		if !strings.Contains(got, want) || want == "" && got != "" || strings.Contains(got, "secret") {
			t.Errorf("%s\ngot %q, want %q", code, got, want)
		}
	}
}

func TestAnUnrelatedConditionDoesNotChangeAnAside(t *testing.T) {
	const asides = "sysctl -w net.ipv4.ip_forward=1; if probe; then ip link set eth0 up; fi"
	for _, added := range []string{
		"[ -d /opt ] || exit 1", "if a; then b || exit 2; fi", "if a; then X=1; fi", "set -e; a && b; [ -d /opt ] || false",
		"(a || exit 1)",
	} {
		if r := compare(t, asides, added+"\n"+asides); len(r.Unchecked) > 0 {
			t.Errorf("%s: got %v", added, r.Unchecked)
		}
	}
}

func TestASecretIsNotPartOfAName(t *testing.T) {
	const code = "TOKEN=hunter2%d\nping -p $TOKEN a && iptables -A INPUT -s $(curl -u admin:$TOKEN example.com) -j ACCEPT"
	r := compare(t, fmt.Sprintf(code, 1), fmt.Sprintf(code, 2))
	if all := fmt.Sprint(r.Findings, r.Warnings); r.Equivalent() || strings.Contains(all, "hunter") || !strings.Contains(all, "TOKEN") {
		t.Errorf("got %s", all)
	}
}

func TestRulesThatAreNotLeftBehindAreSetAside(t *testing.T) {
	// N is 1 in the old version and 2 in the new one. The empty reason is for a report that is complete.
	for code, want := range map[string]string{
		"OPEN N; sleep 30; iptables -P INPUT ACCEPT; iptables -F":       "then flushes them",
		"OPEN N; read -t 9 || true; iptables -F INPUT":                  "then flushes them",
		"OPEN N; iptables-save > /root/rules; iptables -F":              "then flushes them",
		"trap 'iptables -D INPUT N' ERR":                                "this trap",
		"undo() { iptables -F; }; trap undo N":                          "this trap",
		"P=N\nQ=$P\nif false; then OPEN $Q; fi":                         "does not reach",
		"stop() { for p in 9 N; do OPEN $p; done; }":                    "does not reach",
		"OPEN N; sleep 1; iptables -F; OPEN 3":                          "",
		"OPEN N; sleep 1; iptables -t nat -F":                           "",
		"OPEN N; read ok; [ $ok = y ] || iptables -F":                   "",
		"trap 'rm /tmp/N' INT":                                          "",
		"P=N\nOPEN $P\nstop() { iptables -D INPUT -p tcp --dport $P; }": "",
	} {
		version := func(n string) string { return regexp.MustCompile(`\bN\b`).ReplaceAllString(code, n) }
		got := fmt.Sprint(compare(t, version("1"), version("2")).Unchecked)
		if !strings.Contains(got, want) || want == "" && got != "[]" {
			t.Errorf("%s\ngot %s, want %q", code, got, want)
		}
	}
}

package diff_test

import (
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/ruleset"
)

// An edit has a text in which "‹old|new›" stands for what changes.
type edit struct{ text, want string }

func (e edit) versions() (old, new string) {
	for rest := e.text; rest != ""; {
		var same, choice string
		same, rest, _ = strings.Cut(rest, "‹")
		choice, rest, _ = strings.Cut(rest, "›")
		before, after, _ := strings.Cut(choice, "|")
		old, new = old+same+before, new+same+after
	}
	return old, new
}

// wantAnswers compares two versions of one file for each edit.
func wantAnswers(t *testing.T, wrap func(string) string, edits []edit) {
	t.Helper()
	for _, e := range edits {
		old, new := e.versions()
		before, errOld := ruleset.Parse([]byte(wrap(old)), ruleset.Options{Name: "old/rules"})
		after, errNew := ruleset.Parse([]byte(wrap(new)), ruleset.Options{Name: "new/rules"})
		if errOld != nil || errNew != nil {
			t.Errorf("%s: %v, %v", e.text, errOld, errNew)
			continue
		}
		r, err := diff.Compare(before, after, diff.Options{})
		if err != nil {
			t.Errorf("%s: %v", e.text, err)
		} else if got := ruletest.Answer(r); got != e.want {
			t.Errorf("%s\ngot %s, want %s", e.text, got, e.want)
		}
	}
}

func asScript(code string) string {
	return "#!/bin/bash\n" + strings.ReplaceAll(code, "IPT", "iptables") + "\n"
}

func TestAnEditIsJudgedOnAHostWhereItMatters(t *testing.T) {
	wantAnswers(t, asScript, []edit{
		{"IPT -A INPUT -p tcp --dport ‹22|23› -j ACCEPT", "opened closed"},
		{"IPT -F; IPT -P INPUT ACCEPT; IPT -A INPUT -p tcp --dport ‹22|23› -j ACCEPT", "equivalent"},
		{"IPT -A INPUT -p tcp --dport ‹22|ssh› -j ACCEPT", "equivalent"},
		{"IPT -P INPUT ACCEPT; IPT -‹A|I› INPUT -s 192.0.2.1 -j DROP", "closed"},
		{"IPT -F; IPT -‹A|I› INPUT -s 192.0.2.1 -j DROP", "equivalent"},
		{"IPT -I DOCKER-USER -s 192.0.2.1 -j DROP; ‹IPT -I DOCKER-USER -s 192.0.2.2 -j DROP|›", "opened"},
		{"IPT -‹A|I› DOCKER-USER -s 192.0.2.1 -j DROP", "closed"},
		{"IPT -N DOCKER-USER; IPT -F DOCKER-USER; IPT -‹A|I› DOCKER-USER -s 192.0.2.1 -j DROP", "equivalent"},
		{"IPT -‹I|A› f2b-sshd -s 192.0.2.1 -j RETURN", "closed"},
	})
	wantAnswers(t, ruletest.Filter, []edit{
		{":f2b-sshd -; -p tcp --dport ‹22|2222› -j f2b-sshd; -p tcp -j ACCEPT; -A f2b-sshd -j RETURN", "opened closed"},
		{":spare -; -p tcp --dport ‹22|2222› -j spare; -p tcp -j ACCEPT; -A spare -j RETURN", "equivalent"},
	})
}

func TestWhatAScriptTakesFromItsHostIsNotChecked(t *testing.T) {
	const rule = "; IPT -P INPUT DROP; IPT -A INPUT -p tcp --dport 22 -j ACCEPT"
	wantAnswers(t, func(code string) string { return asScript(strings.ReplaceAll(code, "; RULE", rule)) }, []edit{
		{"IPT -F‹| INPUT›; RULE", "not checked"},
		{"IPT -F‹|; IPT -t nat -F›; RULE", "not checked"},
		{"‹IPT -F|IPT -F OUTPUT; IPT -F INPUT; IPT -F FORWARD›; RULE", "equivalent"},
		{"‹:|IPT -D INPUT -p udp -j ACCEPT›; RULE", "not checked"},
		{"‹:|IPT -D INPUT -p tcp --dport 22 -j ACCEPT›; RULE", "equivalent"},
		{"ipset -! create s hash:ip‹|; ipset flush s›; RULE", "not checked"},
		{"ipset create s hash:ip‹| netmask 24›; IPT -A INPUT -m set --match-set s src -j DROP; RULE", "not checked"},
		{"IPT -F; RULE‹|; systemctl restart docker›", "not checked"},
		{"‹service docker restart; IPT -F|IPT -F; service docker restart›; RULE", "not checked"},
		{"IPT -F; RULE‹|; systemctl restart cron›", "equivalent"},
		{"IPT -F‹|; iptables-save >/etc/iptables/rules.v4›; RULE‹; iptables-save >/etc/iptables/rules.v4|›", "not checked"},
		{"IPT -F; RULE‹|; run-parts /etc/more.d›", "not checked"},
		{"IPT -F; RULE‹|; find /etc/more.d -type f -exec sh {} +›", "not checked"},
	})
}

func TestWhatStopsAScriptIsNotChecked(t *testing.T) {
	wrap := func(code string) string {
		return asScript("IPT -F; IPT -P INPUT DROP\n" + code + "\nIPT -A INPUT -p udp -j ACCEPT")
	}
	wantAnswers(t, wrap, []edit{
		{`‹|set -u; ›echo "$1"`, "not checked"},
		{`‹|set -u; ›A=1; echo "$A"`, "equivalent"},
		{`:‹| "${SITE:?}"›`, "not checked"},
		{"PATH=/usr/‹sbin|bin›", "not checked"},
		{"‹|readonly ›P=1; P=2", "not checked"},
		{"‹|readonly ›P=1", "equivalent"},
		{"‹|shopt -s nullglob›", "not checked"},
		{"trap 'IPT -P INPUT ACCEPT' ERR‹|; false›", "not checked"},
		{"trap 'echo failed' ERR‹|; false›", "equivalent"},
		{"‹ba|›sh -c 'for p in {1..2}; do IPT -A INPUT -p tcp --dport $p -j ACCEPT; done'", "not checked"},
		{"‹ba|›sh -c 'for p in 1 2; do IPT -A INPUT -p tcp --dport $p -j ACCEPT; done'", "equivalent"},
	})
}

func TestANewShellSeesOnlyWhatIsExported(t *testing.T) {
	wrap := func(code string) string {
		const child = `bash -c 'IPT -A INPUT -p tcp --dport ${P:-22} -j ACCEPT'`
		return asScript("IPT -F; IPT -P INPUT DROP\n" + strings.ReplaceAll(code, "CHILD", child))
	}
	wantAnswers(t, wrap, []edit{
		{"‹export |›P=80; CHILD", "opened closed"},
		{"P=80‹|;› CHILD", "opened closed"},
		{"export P=80; ‹|sudo ›CHILD", "opened closed"},
		{"export P=80; ‹|env -i ›CHILD", "opened closed"},
		{"export P=80; ‹|env -u P ›CHILD", "opened closed"},
		{"export P=80; ‹|export -n P; ›CHILD", "opened closed"},
		{"env P=‹80|81› CHILD", "opened closed"},
		{"f() { IPT -A INPUT -j ACCEPT; }; ‹export -f f; |›bash -c f", "closed"},
		{"export P=80; ‹|sudo -E ›CHILD", "equivalent"},
		{"‹export P=80|export P; P=80›; CHILD", "equivalent"},
		{"‹export P=80|set -a; P=80›; CHILD", "equivalent"},
		{"‹export P=80; |sudo P=80 ›CHILD", "equivalent"},
		{"export P=1; f() { ‹local|export› P=80; CHILD; }; f", "equivalent"},
		{"P=‹80|81›; CHILD", "equivalent"},
	})
}

func TestTheKernelsRarerWaysAreLookedAt(t *testing.T) {
	// Each line is a base chain: its type, hook and priority, and then its rules.
	wrap := func(chains string) string {
		text := "table ip t {\n"
		for i, line := range strings.Split(chains, "\n") {
			words := strings.SplitN(line, " ", 4)
			text += "chain c" + string(rune('a'+i)) + " { type " + words[0] + " hook " + words[1] + " priority " + words[2] + "; " + words[3] + "; }\n"
		}
		return text + "}\n"
	}
	const tracking = "\nfilter input 0 ct state invalid drop"
	wantAnswers(t, wrap, []edit{
		{"filter ‹prerouting|forward› 0 fib daddr type != local meta mark set 2", "rewritten"},
		{"filter prerouting ‹-300|-450› policy drop; udp dport 53 accept" + tracking, "closed"},
		{"filter prerouting ‹-300|-350› policy drop; udp dport 53 accept" + tracking, "equivalent"},
		{"filter input 0 ip frag-off & 0x1fff == 0 meta mark set 1‹|; ct state new counter›", "effect"},
		{"filter ‹forward|postrouting› 0 meta iiftype ppp oifname eth1 iifname eth0 drop", "opened closed"},
		{"filter prerouting ‹99|-199› tcp sport 22 tcp dport set 8080\nnat postrouting 100 snat to 192.0.2.6", "rewritten"},
		{"filter prerouting ‹-199|-200› ct state invalid drop", "closed"},
		{"‹filter|nat› prerouting -100 ct state new iifname eth0 log" + tracking, "effect"},
		{"filter prerouting ‹-300|0› iifname eth0 tcp dport set 80" + tracking, "effect"},
		{"‹filter|route› output 0 ip daddr set 192.0.2.1", "effect"},
		{"filter prerouting ‹-150|-50› ct state established ip daddr 192.0.2.1 drop\nnat prerouting -100 tcp dport 80 dnat to 192.0.2.1", "opened closed"},
	})
}

func TestWritesAndLimitsCountWhereTheyAct(t *testing.T) {
	const sets = "set a { type ipv4_addr; flags dynamic; }; set b { type ipv4_addr; flags dynamic; } @@ "
	wantAnswers(t, ruletest.Inet, []edit{
		{sets + "‹|add @a { ip saddr }; ›ip saddr @b accept", "effect"},
		{sets + "‹add @a { ip saddr }; ip saddr @a accept|ip saddr @a add @a { ip saddr } accept; add @a { ip saddr }›", "opened closed"},
		{"‹tcp dport 22 limit rate 3/minute|limit rate 3/minute tcp dport 22› accept", "not checked"},
		{"‹tcp dport 22|tcp dport ssh› limit rate 3/minute accept", "equivalent"},
		{"table bridge t { chain c { type filter hook forward priority 0; ‹|vlan type 8021q tcp dport 22 drop›\n}; }", "closed"},
		{"table bridge t { chain c { type filter hook forward priority 0; ‹|vlan type 8021q return›\nip protocol tcp drop; }; }", "opened"},
		{"‹flush ruleset|table ip t›\ntable ip t { chain c { type filter hook input priority 0; drop; }; }", "not checked"},
	})
}

func TestAClockCountsOnlyWithATimeRange(t *testing.T) {
	const list = "ip access-list extended A\n permit ip any any"
	wantAnswers(t, func(text string) string { return text + "\n" }, []edit{
		{"clock timezone ‹UTC 0|EST -5›\ntime-range DAY\n periodic daily 8:00 to 17:00\n" + list + " time-range DAY", "not checked"},
		{"clock timezone ‹UTC 0|EST -5›\n" + list, "equivalent"},
	})
}

func TestSpellingsOfOneConditionAreOneCondition(t *testing.T) {
	wantAnswers(t, func(match string) string { return ruletest.Filter(match + " -j ACCEPT") }, []edit{
		{"-m time --weekdays ‹Mon,Tue|Tue,Mon› --timestart ‹9:00|09:00:00›", "equivalent"},
		{"-m time --timestart ‹9:00|09:00:10›", "opened closed"},
		{"-m geoip --src-cc ‹AA,ZZ|ZZ,AA›", "equivalent"},
		{"-m string --algo bm ‹--string abc|--hex-string a|6263|›", "equivalent"},
		{"-m string --algo bm ‹--string abc|--hex-string |6162|›", "opened closed"},
	})
}

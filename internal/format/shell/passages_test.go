package shell_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/model"
)

// counts reports whether an edit is to a relevant passage. The code has the old and the new text as «old→new».
func counts(code string) bool {
	code = strings.ReplaceAll(code, "OPEN", "ufw allow")
	before, rest, _ := strings.Cut(code, "«")
	edit, after, _ := strings.Cut(rest, "»")
	from, to, _ := strings.Cut(edit, "→")
	old, new := sniff("x.sh", before+from+after+"\n").Passages(), sniff("x.sh", before+to+after+"\n").Passages()
	needed := format.NamesNeeded(slices.Concat(old, new))
	_, _, differs := model.FirstDifference(needed.Relevant(old), needed.Relevant(new), func(p format.Passage) string { return p.Key })
	return differs
}

func TestEditsThatCanReachTheFirewall(t *testing.T) {
	for _, code := range []string{
		"OPEN «1→2»", "«→# »OPEN 1", "P=${P:-«1→2»}; Q=$P; OPEN $Q", ": ${P:=«1→2»}; OPEN $P", "read -rp 'Port: ' -e -i «1→2» P; OPEN $P",
		"for p in «1→2»; do OPEN $p; done", "P=(\n«1→2»\n); OPEN ${P[0]}", "n=«1→2»; OPEN $((n + 1))", "n=1; ((n += «1→2»)); OPEN $n",
		"while getopts p: o; do case $o in «p→q») P=$OPTARG;; esac; done; OPEN $P", "printf -v P %d «1→2»; OPEN $P",
		"if «a→b»; then OPEN 1; fi", "if a; then :; «else→elif b; then» OPEN 1; fi", "a «&&→||» OPEN 1", "if «→! »a; then OPEN 1; fi",
		"A=«1→2»; [ $A = 1 ] && OPEN 1", "case $1 in «a→b») ;; *) OPEN 1;; esac", "«a→b»\nif [ $? = 0 ]; then OPEN 1; fi",
		"f() { OPEN $1; }; f «1→2»", "f() { OPEN 1; }; g() { f; }; «→g»", "f() { OPEN 1; }; retry «f→g»",
		"f() { OPEN 1; }; «→trap f EXIT»",
		"f() { echo «1→2»; }; OPEN $(f)", "g() { echo «1→2»; }; f() { g; }; P=$(f); OPEN $P", "f() { «a→b»; }; if f; then OPEN 1; fi",
		"f() { echo «1→2»; }; for p in $(f); do OPEN $p; done", "f() { echo «1→2»; }; f | while read p; do OPEN $p; done",
		"f() { OPEN $p; }; g() { local p=«1→2»; f; }; g", "f() { «→return;» OPEN 1; }; f",
		"for p in 1; do «→a && continue;» OPEN $p; done",
		"«→[ -f x ] && exit 0;» OPEN 1", "«→exit 1;» OPEN 1", ". ./«a→b».conf; OPEN $P", "A=«1→2»; n=A; OPEN ${!n}",
		"echo «1→2» > ports; OPEN $(cat ports)", "F=/etc/x/ports; echo «1→2» > $F; while read p; do OPEN $p; done < /etc/x/ports",
		"echo 'port «1→2»' >> a.conf; OPEN $(grep '^port ' a.conf)", "cat > a.conf <<END\nport «1→2»\nEND\nOPEN $(grep '^port ' a.conf)",
		"cat > /etc/x <<END\n-A INPUT -p tcp --dport «1→2» -j ACCEPT\nEND", "{ echo «a→b»; } > /etc/iptables/rules.v4",
		"{ echo «a→b»; } | iptables-restore", "f() { echo «a→b»; }; f | nft -f -", "sed -i s/«1→2»/3/ /etc/ufw/before.rules",
		"R=/etc/nftables.conf; cp «a→b» $R", "cp «a→b».nft /etc/", "systemctl «start→stop» firewalld", "/etc/init.d/iptables «start→stop»",
		"X=/sbin/iptables; $X «-F→-X»", "X=«ufw→true»; $X allow 1", "echo iptables -A INPUT -j «DROP→ACCEPT»",
		"iptables -A INPUT \\\n --dport «1→2» \\\n -j ACCEPT",
		"echo «1→2» > f.txt; echo 3 >> f.txt; OPEN $(cat f.txt)", "f() { OPEN $(cat f.txt); }; echo «1→2» > f.txt; f",
		`run() { "$@"; }; run systemctl «start→stop» ufw`, `run() { "$@"; }; run ufw allow «1→2»`, "$SUDO cp «a→b» /etc/nftables.conf",
		"f() { local a=«1→2»; echo $a$1; }; OPEN $(f 3)", "f() { «→a && return;» echo 1; }; OPEN $(f)", "f() { echo $1; }; OPEN $(f «1→2»)",
		"cd «a→b»; iptables-restore < rules", "«→exec app;» OPEN 1", "«→iptables() { :; };» iptables -F",
		"wget http://example.com/«a→b»/l.txt; OPEN $(cat l.txt)",
		// These cannot be parsed.
		"{% if «a→b» %}\nOPEN 1\n{% endif %}", "P=«1→2»\nOPEN $P\nfi", "P='1\n«2→3»'\nOPEN $P\nfi", "f() {\nOPEN $1\n}\nf «1→2»\nfi",
		"<% if a %>\nOPEN <%= @«a→b» %>\n<% end %>", "if «a→b»; then\nOPEN 1",
	} {
		if !counts(code) {
			t.Errorf("%s\nis passed in silence", code)
		}
	}
}

func TestEditsThatCannotReachTheFirewall(t *testing.T) {
	for _, code := range []string{
		"OPEN 1 # «a→b»", "«→  »OPEN« →   »1", "OPEN 1«→ >/dev/null 2>&1»", "echo «a→b»; OPEN 1",
		"echo 'run iptables -«F→X» to reset'; OPEN 1",
		"read -p '«a→b»' P; OPEN $P", "DAYS=«1→2»; openssl req -days $DAYS; OPEN $P", "apt-get install iptables «a→b»; OPEN 1",
		"«→[ -d x ] || exit 1;» OPEN 1", "if a; then «b→c»; OPEN 1; fi", "«→if a; then b; fi;» if a; then OPEN 1; fi", "OPEN 1; «→exit 0»",
		"f() { echo «a→b»; OPEN $1; }; f 1", "f() { OPEN 1; }; f «a→b»", "f() { echo «a→b»; a; }; f && OPEN 1",
		"f() { OPEN 1; «→return;» }; f", "cd «a→b»; OPEN 1", "OPEN 1; exec app «a→b»",
		"f() { local p=«1→2»; a $p; }; g() { local p=1; OPEN $p; }; f; g", "case $1 in «→a) b;;» c) OPEN 1;; esac",
		"echo 'cipher «a→b»' >> a.conf; OPEN $(grep '^port ' a.conf)", "echo «a→b» > a.conf; [ -e a.conf ] && OPEN 1",
		"grep -q a /etc/motd && OPEN 1; echo «1→2» > /etc/motd",
		`run() { "$@"; }; run iptables -F; run «a→b»`,
		`run() { local a=$1; "$@"; }; run probe && OPEN 1; run «a→b»`,
		"cat > /etc/nftables.conf <<END\n# «a→b»\nEND", "systemctl «start→stop» nginx; OPEN 1", "[[ $A =~ (a|«b→c»)\\. ]] && b; OPEN 1",
		"{% if a %}\nOPEN 1\n{% endif %}\necho «a→b»\n# c\nX=1", "X=«1→2»\nOPEN 1\nfi",
	} {
		if counts(code) {
			t.Errorf("%s\ncounts", code)
		}
	}
}

func TestAPassageHasTheFilesOfItsLoop(t *testing.T) {
	passages := sniff("x.sh", "L=ports.txt\ncp a.pem b.pem\nwhile read p; do\nufw allow $p\ndone < $L\n").Passages()
	var refs []format.Ref
	for _, p := range format.NamesNeeded(passages).Relevant(passages) {
		refs = append(refs, p.Refs...)
	}
	fits := func(file string) bool {
		return slices.ContainsFunc(refs, func(r format.Ref) bool { return r.MayFit(file) })
	}
	if !fits("ports.txt") || fits("a.pem") {
		t.Errorf("got %v", refs)
	}
}

func FuzzRefsAndPassages(f *testing.F) {
	for _, code := range []string{
		"f() { local a=(1 [b]=2); cat \"${a[@]:-x}\"/{a,b} <<-'E' | sh -c 'nft -f $1' >&2\n\tE\n}",
		"case $1 in a|b) for ((i=0;i<2;i++)); do $IPT -A `x` $((i)); done;; *) eval \"\\$$a\";; esac",
		"{% if a %}. {{ b }}/c<%= d %>{% endif %}", "while read -r a; do [[ $a =~ (b|c) ]] && echo $? >> f; done < <(grep '^abc' f)",
	} {
		f.Add(code)
	}
	f.Fuzz(func(t *testing.T, code string) {
		for _, ref := range refsOf(code) {
			if ref.Pattern == "" {
				t.Error("a reference has no pattern")
			}
		}
		first, second := sniff("x.sh", code).Passages(), sniff("x.sh", code).Passages()
		if !slices.EqualFunc(first, second, func(a, b format.Passage) bool { return a.Key == b.Key && a.Line > 0 }) {
			t.Error("the passages differ between two calls, or one has no line")
		}
	})
}

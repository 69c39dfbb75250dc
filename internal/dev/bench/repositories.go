//go:build unix

package main

import (
	"fmt"
	"os/exec"
	"strings"
)

// These groups measure how fddiff finds its way in a repository.

func (b *bench) log() {
	g, h := newGenerator(3), &history{}
	rules := g.rules(5000)
	for range 1001 {
		h.commit()
		h.file("rules.v4", filterTable(rules...))
		rules = g.edited(rules)
	}
	dir := h.repository("history")
	m := measure(b.ours(0, "-C", dir, "log", "-n", "1000"), command(0, "git", "-C", dir, "log", "-p", "-n", "1000"), b.ours(0, "-C", dir, "log", "-n", "100"))
	growth := m[0].megabytes / m[2].megabytes
	(&row{work: "`log` of 1,000 commits to 5,000 rules", result: m[0]}).beside("git log -p", m[1], 5).
		note("%s × the memory of 100 commits", number(growth)).target("flat memory", growth < 1.25).print()
	b.logAmongScripts()
}

// logAmongScripts walks a history in which a firewall script is one of many. Two of three commits edit an unrelated script.
// The baseline compares, as two files, only the commits that edit the firewall.
func (b *bench) logAmongScripts() {
	const commits, scripts = 300, 2000
	firewall := func(version int) string {
		script := "#!/bin/sh\n. ./common.sh\niptables -P INPUT DROP\n"
		for i := range 100 {
			script += fmt.Sprintf("iptables -A INPUT -s 198.51.100.%d -p tcp --dport %d -j ACCEPT\n", i, 1000+i)
		}
		return script + fmt.Sprintf("iptables -A INPUT -p tcp --dport %d -j ACCEPT\n", 2000+version)
	}
	h := &history{}
	h.commit()
	h.file("common.sh", "LOG=/var/log/setup\n")
	h.file("firewall.sh", firewall(0))
	for i := range scripts {
		h.file(scriptPath(i), unrelatedScript(i))
	}
	write("pairs/common.sh", "LOG=/var/log/setup\n")
	pairs := []string{"sh", "-c", `old=pairs/0.sh; for new; do "$0" diff $old $new; [ $? = 1 ] || exit 2; old=$new; done`, b.program}
	write("pairs/0.sh", firewall(0))
	for i := 1; i <= commits; i++ {
		h.commit()
		if i%3 != 0 {
			h.file(scriptPath(i), unrelatedScript(scripts+i))
			continue
		}
		h.file("firewall.sh", firewall(i))
		pairs = append(pairs, write(fmt.Sprintf("pairs/%d.sh", i), firewall(i)))
	}
	m := measure(withoutCache(b.ours(0, "-C", h.repository("scripts"), "log", fmt.Sprintf("HEAD~%d..", commits))), command(0, pairs...))
	(&row{work: "`log` of 300 commits among 2,000 scripts, 100 to the firewall", result: m[0]}).beside("those 100 as pairs of files", m[1], 1).print()
}

func withoutCache(j job) job {
	return command(j.status, append([]string{"env", "FDDIFF_CACHE=off"}, j.args...)...)
}

func scriptPath(i int) string { return fmt.Sprintf("roles/%d/bin/setup-%d.sh", i/20%100, i) }

// unrelatedScript returns a script that has nothing to do with the firewall, and that would take very long to interpret.
func unrelatedScript(seed int) string {
	var script strings.Builder
	script.WriteString("#!/bin/sh\n. ./common.sh\n")
	for i := range 18 {
		fmt.Fprintf(&script, "if command -v tool%d-%d >/dev/null; then OPTS=\"$OPTS --with-%d\"; fi\n", seed, i, i)
	}
	fmt.Fprintf(&script, "./configure $OPTS --prefix=/opt/app%d && make install\n", seed)
	return script.String()
}

func (b *bench) hook() {
	h := &history{}
	h.commit()
	h.file("rules.v4", filterTable(newGenerator(4).rules(5000)...))
	h.file("firewall.sh", "#!/bin/sh\n. ./common.sh\nfor host in $(cat blocked.txt); do iptables -A INPUT -s $host -j DROP; done\n")
	h.file("common.sh", "LOG=/var/log/setup\n")
	h.file("blocked.txt", "203.0.113.7\n")
	h.file(".fddiff.yaml", "fail-on: [opened]\ninvariants:\n  - name: no telnet\n    never: hook=input proto=tcp dport=23\n")
	for i := range 50_000 {
		h.file(fmt.Sprintf("roles/%d/files/%d/setting-%d.conf", i/500, i/25%20, i), fmt.Sprintln("value =", i))
	}
	for i := range 2000 {
		h.file(scriptPath(i), unrelatedScript(i))
	}
	dir := h.repository("wide")
	for _, edit := range []struct{ what, file, content string }{
		{"a setting", "roles/50/files/10/setting-25250.conf", "value = other\n"},
		{"a script", scriptPath(1000), unrelatedScript(0)},
	} {
		output(exec.Command("git", "-C", dir, "reset", "--quiet", "--hard"))
		write(dir+"/"+edit.file, edit.content)
		output(exec.Command("git", "-C", dir, "add", edit.file))
		hook := b.ours(0, "-C", dir, "check", "--staged", "--quiet")
		m := measure(hook, command(0, "git", "-C", dir, "diff", "--cached"), b.ours(0, "--help"), withoutCache(hook))
		(&row{work: "Hook, 50,000 files and 2,000 scripts, " + edit.what + " edited", result: m[0]}).
			note("git diff --cached %s; start-up %s; %s without the cache", m[1], m[2], m[3]).
			target("3 × git and start-up", m[0].wall <= 3*m[1].wall+m[2].wall).print()
	}
}

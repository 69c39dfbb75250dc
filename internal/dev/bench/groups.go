//go:build unix

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"
)

type bench struct {
	program string
	corpus  string // or empty
}

func (b *bench) ours(status int, args ...string) job {
	return command(status, append([]string{b.program}, args...)...)
}

func textDiff(old, new string) job { return command(1, "git", "diff", "--no-index", old, new) }

// sets writes the 10,000-rule sets as NAME.same, NAME.flip and NAME.shuffle, and returns their names.
func (b *bench) sets() []string {
	g := newGenerator(1)
	rules := g.rules(10_000)
	write("generated.same", filterTable(rules...))
	write("generated.flip", filterTable(flipped(rules, len(rules)/2)...))
	write("generated.shuffle", filterTable(g.shuffled(rules)...))
	if b.corpus == "" {
		skip("ClassBench", "FDDIFF_CORPUS is not set")
		return []string{"generated"}
	}
	names := []string{"acl1", "acl2", "fw1", "ipc1"}
	for _, name := range names {
		for _, twin := range []string{"same", "flip", "shuffle"} {
			write(name+"."+twin, output(exec.Command("python3", filepath.Join(b.corpus, "../tools/classbench2ipt"), filepath.Join(b.corpus, "classbench", name+"_10k.gz"), twin)))
		}
	}
	return append(names, "generated")
}

func (b *bench) edits() {
	_, errZ3 := exec.LookPath("z3")
	if errZ3 != nil {
		skip("Z3", errZ3.Error())
	}
	for _, name := range b.sets() {
		old, new := name+".same", name+".flip"
		jobs := []job{b.ours(1, "diff", old, new), textDiff(old, new), {1, []string{must(os.Executable()), "tree", old, new}, *patience}}
		if errZ3 == nil {
			jobs = append(jobs, job{0, []string{"z3", write(name+".smt2", formula(old, new))}, *patience})
		}
		// The rivals come afterwards, since what they leave of the caches would slow the next run down.
		quick, slow := measure(jobs[:2]...), measure(jobs[2:]...)
		r := (&row{work: "One line in 10,000 rules, " + name, result: quick[0]}).beside("git diff", quick[1], 5)
		if errZ3 == nil {
			r.outruns("Z3", slow[1], 50)
		}
		r.outruns("trees", slow[0], 0).print()
	}
}

func (b *bench) shuffles() {
	// The rules are only tested, and that in a namespace of their own.
	restore := func(files ...string) job {
		return command(0, append([]string{"unshare", "--net", "sh", "-ec", `for file; do iptables-restore --test "$file"; done`, "sh"}, files...)...)
	}
	probe := restore(write("empty", filterTable())).args
	if err := exec.Command(probe[0], probe[1:]...).Run(); err != nil {
		skip("the shuffled twins", "they need root, unshare and iptables-restore")
		return
	}
	for _, name := range b.sets() {
		m := measure(b.ours(0, "diff", name+".same", name+".shuffle"), restore(name+".same", name+".shuffle"))
		(&row{work: "Shuffled twin, " + name, result: m[0]}).beside("iptables-restore --test", m[1], 3).within(400).print()
		if name == "fw1" {
			open := write("fw1.open", strings.Replace(string(must(os.ReadFile("fw1.same"))), ":FORWARD DROP", ":FORWARD ACCEPT", 1))
			m := measure(b.ours(0, "diff", "fw1.same", open), restore("fw1.same", open))
			(&row{work: "Changed policy, fw1: no shortcut applies", result: m[0]}).beside("iptables-restore --test", m[1], 0).print()
		}
	}
}

func (b *bench) campus() {
	if b.corpus == "" {
		skip("the campus firewall", "FDDIFF_CORPUS is not set")
		return
	}
	for step := 1; step < 8; step++ {
		old, new := filepath.Join(b.corpus, "tum", fmt.Sprint(step, ".v4")), filepath.Join(b.corpus, "tum", fmt.Sprint(step+1, ".v4"))
		m := measure(b.ours(1, "diff", "--all", old, new), textDiff(old, new))
		r := &row{work: fmt.Sprintf("Campus %d → %d, all findings", step, step+1), result: m[0]}
		if step == 4 {
			r.beside("git diff", m[1], 15).within(100).print()
		} else {
			r.beside("git diff", m[1], 0).target("1.5 s", r.wall <= 1500*time.Millisecond).within(250).print()
		}
	}
}

func (b *bench) large() {
	g := newGenerator(2)
	// Each of these writes two versions of some size, and returns the arguments of diff, with the two files last.
	rules := func(count int) []string {
		rules := g.rules(count)
		return []string{write("many.old", filterTable(rules...)), write("many.new", filterTable(flipped(rules, count/2)...))}
	}
	set := func(name, start, element, end string, count int) (old, new string) {
		lines := g.elements(count+1, element)
		return write(name+".old", start+strings.Join(lines[:count], "")+end), write(name+".new", start+strings.Join(slices.Insert(lines[:count:count], count/2, lines[count]), "")+end)
	}
	ipset := func(count int) []string {
		old, new := set("ipset", "create blocked hash:ip family inet maxelem 2000000\n", "add blocked %s\n", "", count)
		user := write("user.v4", filterTable("-A INPUT -m set --match-set blocked src -j DROP", "-A INPUT -p tcp --dport 443 -j ACCEPT"))
		return []string{user, user, "--old-sets", old, "--new-sets", new}
	}
	nftables := func(count int) []string {
		old, new := set("nft", "table ip filter {\n\tset blocked {\n\t\ttype ipv4_addr\n\t\telements = {\n", "\t\t\t%s,\n",
			"\t\t}\n\t}\n\tchain input {\n\t\ttype filter hook input priority 0; policy drop;\n\t\tip saddr @blocked drop\n\t\ttcp dport 443 accept\n\t}\n}\n", count)
		return []string{old, new}
	}
	for _, c := range []struct {
		work, name string
		count      int
		write      func(int) []string
	}{
		{"One line in 200,000 rules", "many", 200_000, rules},
		{"One element in an ipset of 1,000,000", "ipset", 1_000_000, ipset},
		{"One element in an nftables set of 1,000,000", "nft", 1_000_000, nftables},
	} {
		tenth := measure(b.ours(1, append([]string{"diff"}, c.write(c.count/10)...)...))[0]
		m := measure(b.ours(1, append([]string{"diff"}, c.write(c.count)...)...), textDiff(c.name+".old", c.name+".new"))
		time, memory := m[0].over(tenth), m[0].megabytes/tenth.megabytes
		r := (&row{work: c.work, result: m[0]}).beside("git diff", m[1], 10).within(1000)
		if r.note("%s × the time and %s × the memory of a tenth", number(time), number(memory)); c.name == "many" {
			r.target("15 × a tenth", max(time, memory) <= 15)
		}
		r.print()
	}
}

func (b *bench) hosts() {
	const hosts, size = 500, 1000
	repository := func(dir string, kinds int) job {
		h := &history{}
		for _, edited := range []bool{false, true} {
			h.commit()
			for host := range hosts {
				rules := newGenerator(host % kinds).rules(size)
				if edited {
					rules = flipped(rules, size/2)
				}
				h.file(fmt.Sprintf("hosts/%d/rules.v4", host), filterTable(rules...))
			}
		}
		return b.ours(1, "-C", h.repository(dir), "diff", "HEAD~1..HEAD")
	}
	m := measure(repository("unlike", hosts), repository("alike", 1))
	busy := float64(m[0].cpu) / float64(m[0].wall)
	(&row{work: "500 hosts of 1,000 rules, all different", result: m[0]}).note("%s processors busy", number(busy)).
		target("over 1.5 of 2", busy > 0.75*float64(min(runtime.NumCPU(), 2))).print()
	(&row{work: "The same, all alike", result: m[1]}).note("%.2f × all different", m[1].over(m[0])).target("compared once", m[1].over(m[0]) < 0.2).print()
}

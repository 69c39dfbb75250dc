//go:build unix

package main

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
)

// A generator makes the same inputs each time, from private addresses.
type generator struct {
	*rand.Rand
}

func newGenerator(seed int) generator { return generator{rand.New(rand.NewPCG(uint64(seed), 0))} }

func address(n int) netip.Addr {
	return netip.AddrFrom4([4]byte{10, byte(n >> 16), byte(n >> 8), byte(n)})
}

func (g generator) network(lengths ...int) netip.Prefix {
	return netip.PrefixFrom(address(g.IntN(1<<24)), lengths[g.IntN(len(lengths))]).Masked()
}

// rule is mostly from a network to a host and a port. One in ten leaves out the source, and one in fifty the destination.
func (g generator) rule() string {
	source, destination := " -s "+g.network(16, 20, 24, 24, 28, 32).String(), " -d "+g.network(24, 28, 32, 32, 32).String()
	if chance := g.IntN(50); chance < 5 {
		source = ""
	} else if chance == 5 {
		destination = ""
	}
	protocol, port := []string{"tcp", "tcp", "udp"}[g.IntN(3)], []int{22, 53, 80, 443, 1 + g.IntN(1023), 1024 + g.IntN(9000)}[g.IntN(6)]
	return fmt.Sprintf("-A FORWARD%s%s -p %s -m %[3]s --dport %d -j %s", source, destination, protocol, port, []string{"ACCEPT", "ACCEPT", "DROP"}[g.IntN(3)])
}

func (g generator) rules(count int) (rules []string) {
	for range count {
		rules = append(rules, g.rule())
	}
	return rules
}

func filterTable(rules ...string) string {
	return "*filter\n:INPUT DROP [0:0]\n:FORWARD DROP [0:0]\n:OUTPUT DROP [0:0]\n" + strings.Join(rules, "\n") + "\nCOMMIT\n"
}

// flipped turns the action of one rule round.
func flipped(rules []string, at int) []string {
	rules = slices.Clone(rules)
	rules[at] = strings.NewReplacer("ACCEPT", "DROP", "DROP", "ACCEPT").Replace(rules[at])
	return rules
}

// shuffled reorders the rules within each run of one action, which changes nothing.
func (g generator) shuffled(rules []string) []string {
	rules = slices.Clone(rules)
	for rest := rules; len(rest) > 0; {
		run := 1
		for run < len(rest) && strings.HasSuffix(rest[run], "DROP") == strings.HasSuffix(rest[0], "DROP") {
			run++
		}
		g.Shuffle(run, func(i, j int) { rest[i], rest[j] = rest[j], rest[i] })
		rest = rest[run:]
	}
	return rules
}

// edited adds, removes, replaces or moves one rule.
func (g generator) edited(rules []string) []string {
	at := g.IntN(len(rules))
	switch rule := rules[at]; g.IntN(4) {
	case 0:
		return slices.Insert(rules, at, g.rule())
	case 1:
		return slices.Delete(rules, at, at+1)
	case 2:
		return flipped(rules, at)
	default:
		return slices.Insert(slices.Delete(rules, at, at+1), g.IntN(len(rules)-1), rule)
	}
}

// elements returns lines with distinct addresses in no order, as a hash table lists them.
func (g generator) elements(count int, format string) (lines []string) {
	for _, n := range g.Perm(count) {
		lines = append(lines, fmt.Sprintf(format, address(16*n+g.IntN(15))))
	}
	return lines
}

// A history is input for git fast-import.
type history struct {
	strings.Builder
	commits int
}

func (h *history) commit() {
	h.commits++
	fmt.Fprintf(h, "commit refs/heads/main\ncommitter Bench <bench@example.org> %d +0000\ndata 5\nEdit\n", 1_700_000_000+60*h.commits)
}

func (h *history) file(path, content string) {
	fmt.Fprintf(h, "M 644 inline %s\ndata %d\n%s\n", path, len(content), content)
}

// repository makes one that is packed as a clone would be, and checked out.
func (h *history) repository(dir string) string {
	output(exec.Command("git", "init", "--quiet", "--initial-branch=main", dir))
	load := exec.Command("git", "-C", dir, "fast-import", "--quiet")
	load.Stdin = strings.NewReader(h.String())
	output(load)
	output(exec.Command("git", "-C", dir, "repack", "-adfq"))
	output(exec.Command("git", "-C", dir, "reset", "--quiet", "--hard"))
	return dir
}

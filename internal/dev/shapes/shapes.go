// Package shapes writes ordinary firewalls, of any size, on which a plain comparison would blow up. It is for the benchmark and for tests.
package shapes

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
)

// A Shape is a kind of firewall, with one routine edit.
type Shape struct {
	Name string
	// Counted tells what the size counts, and Size is the one that the benchmark uses.
	Counted string
	Size    int
	// Ending is that of the file's name.
	Ending string
	// Flip is a piece of the old version, and what takes its place in order to turn the default round.
	Flip  [2]string
	write func(f *file, size int, isEdited bool)
}

// All has every shape.
var All = []Shape{
	{"lists", "ban lists that rules fill and read", 60, ".v4", [2]string{":INPUT DROP", ":INPUT ACCEPT"}, lists},
	{"endpoints", "endpoints of one service of kube-proxy", 200, ".v4", [2]string{":PREROUTING ACCEPT", ":PREROUTING DROP"}, endpoints},
	{"services", "services of kube-proxy", 2000, ".v4", [2]string{":PREROUTING ACCEPT", ":PREROUTING DROP"}, services},
	{"sets", "run-time sets with logs and marks", 80, ".nft", [2]string{"priority 0; policy accept", "priority 0; policy drop"}, sets},
	{"containers", "ports that Docker publishes", 1000, ".v4", [2]string{":FORWARD DROP", ":FORWARD ACCEPT"}, containers},
	{"blocklist", "prefixes in a set that is refreshed", 200_000, ".nft", [2]string{"policy drop", "policy accept"}, blocklist},
	{"bans", "banned addresses, a rule each", 20_000, ".v4", [2]string{":INPUT DROP", ":INPUT ACCEPT"}, bans},
	{"loop", "addresses that a script loops over", 20_000, ".sh", [2]string{"INPUT DROP", "INPUT ACCEPT"}, loop},
	{"groups", "nested groups of an ASA", 1000, ".cfg", [2]string{"access-group", "access-list edge extended permit ip any any\naccess-group"}, groups},
}

// Text returns the firewall before or after its edit.
func (s Shape) Text(size int, isEdited bool) string {
	var f file
	s.write(&f, size, isEdited)
	return f.String()
}

// Flipped returns the firewall before its edit, with the other default.
func (s Shape) Flipped(size int) string {
	return strings.Replace(s.Text(size, false), s.Flip[0], s.Flip[1], 1)
}

type file struct{ strings.Builder }

func (f *file) line(format string, args ...any) { fmt.Fprintf(f, format+"\n", args...) }

// table starts a table of iptables. Each chain is given with its policy, or "-".
func (f *file) table(name string, chains ...string) {
	f.line("*%s", name)
	for _, chain := range chains {
		f.line(":%s [0:0]", chain)
	}
}

func host(n int) netip.Addr {
	return netip.AddrFrom4([4]byte{10, byte(n >> 16), byte(n >> 8), byte(n)})
}

// oneMore returns what an edit makes of a count.
func oneMore(count int, isEdited bool) int {
	if isEdited {
		return count + 1
	}
	return count
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 0)) }

package shapes

import (
	"fmt"
	"net/netip"
	"slices"
)

func lists(f *file, size int, isEdited bool) {
	f.table("filter", "INPUT DROP")
	if isEdited {
		f.line("-A INPUT -s 192.0.2.0/24 -j ACCEPT")
	}
	for i := range size {
		f.line("-A INPUT -m recent --rcheck --seconds 600 --name ban%d -j DROP", i)
		f.line("-A INPUT -p tcp -m string --algo bm --string probe%d -m recent --set --name ban%[1]d", i)
		f.line("-A INPUT -p tcp --dport %d -j ACCEPT", 8000+i)
	}
	f.line("COMMIT")
}

// banned returns the first addresses of some scattered networks, in order. The edit replaces one in twenty.
func banned(size int, isEdited bool) (addresses []netip.Addr) {
	drawn := seeded().Perm(1 << 20)
	if isEdited {
		drawn = drawn[size/20:]
	}
	for _, n := range slices.Sorted(slices.Values(drawn[:size])) {
		addresses = append(addresses, host(n<<4))
	}
	return addresses
}

func bans(f *file, size int, isEdited bool) {
	f.table("filter", "INPUT DROP", "banned -")
	f.line("-A INPUT -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT\n-A INPUT -p tcp --dport 22 -j banned")
	f.line("-A INPUT -p tcp -m multiport --dports 22,443 -j ACCEPT")
	for _, address := range banned(size, isEdited) {
		f.line("-A banned -s %s -j REJECT", address)
	}
	f.line("COMMIT")
}

func blocklist(f *file, size int, isEdited bool) {
	f.line("table inet t {\n\tset blocked { type ipv4_addr; flags interval; elements = {")
	for _, address := range banned(size, isEdited) {
		f.line("\t\t%s/%d,", address, 28+address.As4()[2]%3)
	}
	f.line("\t} }\n\tchain input {\n\t\ttype filter hook input priority 0; policy drop;\n\t\tct state established,related accept")
	f.line("\t\tip saddr @blocked drop\n\t\ttcp dport { 22, 443 } accept\n\t}\n}")
}

func loop(f *file, size int, isEdited bool) {
	f.line("#!/bin/sh\niptables -F\niptables -P INPUT DROP\nBAD=\"")
	for _, address := range banned(size, isEdited) {
		f.line("%s", address)
	}
	f.line("\"\nfor a in $BAD; do iptables -A INPUT -s \"$a\" -j DROP; done\niptables -A INPUT -p tcp --dport 22 -j ACCEPT")
}

// groups has groups of ten hosts, groups of five of those, and so once more. The edit gives one group a host. The size is 25 at least.
func groups(f *file, size int, isEdited bool) {
	random, counts := seeded(), []int{size, size / 5, size / 25}
	f.line("ASA Version 9.8(2)")
	for g := range size {
		f.line("object-group network A%d", g)
		for range 10 {
			f.line(" network-object host %s", host(random.IntN(1<<24)))
		}
		if isEdited && g == 3 {
			f.line(" network-object host 192.0.2.7")
		}
	}
	for level := 1; level < len(counts); level++ {
		for g := range counts[level] {
			f.line("object-group network %c%d", 'A'+level, g)
			for i := range 5 {
				f.line(" group-object %c%d", 'A'+level-1, 5*g+i)
			}
		}
	}
	for g := range size / 5 {
		f.line("object-group service S%d tcp", g)
		for i := range 5 {
			f.line(" port-object eq %d", 1+2000*i+random.IntN(2000))
		}
	}
	anyGroup := func() string {
		level := random.IntN(len(counts))
		return fmt.Sprintf("object-group %c%d", 'A'+level, random.IntN(counts[level]))
	}
	for range 2 * size {
		action := "permit"
		if random.IntN(10) == 0 {
			action = "deny"
		}
		f.line("access-list edge extended %s tcp %s %s object-group S%d", action, anyGroup(), anyGroup(), random.IntN(size/5))
	}
	f.line("access-group edge in interface outside")
}

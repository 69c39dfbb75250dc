package shapes

import (
	"fmt"
	"slices"
)

func endpoints(f *file, size int, isEdited bool) { balance(f, []int{oneMore(size, isEdited)}) }

func services(f *file, size int, isEdited bool) {
	counts := slices.Repeat([]int{3}, size)
	counts[size/2] = oneMore(3, isEdited)
	balance(f, counts)
}

// balance writes services with some numbers of endpoints.
func balance(f *file, counts []int) {
	chains := []string{"PREROUTING ACCEPT", "OUTPUT ACCEPT", "POSTROUTING ACCEPT", "MASQ -", "SERVICES -"}
	for service, count := range counts {
		chains = append(chains, fmt.Sprintf("SVC%d -", service))
		for i := range count {
			chains = append(chains, fmt.Sprintf("EP%d-%d -", service, i))
		}
	}
	f.table("nat", chains...)
	f.line("-A PREROUTING -j SERVICES\n-A OUTPUT -j SERVICES\n-A MASQ -j MARK --set-xmark 0x4000/0x4000")
	f.line("-A POSTROUTING -m mark ! --mark 0x4000/0x4000 -j RETURN\n-A POSTROUTING -j MARK --set-xmark 0x4000/0x0")
	f.line("-A POSTROUTING -j MASQUERADE --random-fully")
	for service, count := range counts {
		f.line("-A SERVICES -d %s -p tcp --dport 80 -j SVC%d", host(96<<16+service), service)
		f.line("-A SVC%d ! -s 10.0.0.0/10 -j MASQ", service)
		for i := range count {
			chance, pod, chain := "", host(8*service+i+1), fmt.Sprintf("EP%d-%d", service, i)
			if left := count - i; left > 1 {
				chance = fmt.Sprintf(" -m statistic --mode random --probability %.11f", 1/float64(left))
			}
			f.line("-A SVC%d%s -j %s", service, chance, chain)
			f.line("-A %s -s %s -j MASQ", chain, pod)
			f.line("-A %s -p tcp -j DNAT --to-destination %s:8080", chain, pod)
		}
	}
	f.line("COMMIT")
}

func containers(f *file, size int, isEdited bool) {
	port := func(container int) int { return []int{80, 443, 5432, 8080}[container%4] }
	f.table("nat", "PREROUTING ACCEPT", "OUTPUT ACCEPT", "POSTROUTING ACCEPT", "DOCKER -")
	f.line("-A PREROUTING -m addrtype --dst-type LOCAL -j DOCKER\n-A OUTPUT ! -d 127.0.0.0/8 -m addrtype --dst-type LOCAL -j DOCKER")
	f.line("-A POSTROUTING -s 10.0.0.0/16 ! -o docker0 -j MASQUERADE\n-A DOCKER -i docker0 -j RETURN")
	for i := range oneMore(size, isEdited) {
		f.line("-A POSTROUTING -s %s -d %[1]s -p tcp --dport %d -j MASQUERADE", host(i+2), port(i))
		f.line("-A DOCKER ! -i docker0 -p tcp --dport %d -j DNAT --to-destination %s:%d", 20000+i, host(i+2), port(i))
	}
	f.line("COMMIT")
	f.table("filter", "FORWARD DROP", "DOCKER -")
	f.line("-A FORWARD -o docker0 -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT\n-A FORWARD -o docker0 -j DOCKER\n-A FORWARD -i docker0 -j ACCEPT")
	for i := range oneMore(size, isEdited) {
		f.line("-A DOCKER -d %s ! -i docker0 -o docker0 -p tcp --dport %d -j ACCEPT", host(i+2), port(i))
	}
	f.line("COMMIT")
}

// sets has a table that marks, one that redirects and one that filters. The edit is to the last one's policy.
func sets(f *file, size int, isEdited bool) {
	policy := map[bool]string{false: "accept", true: "drop"}[isEdited]
	for t, table := range []struct {
		hook, action string
	}{
		{"type filter hook prerouting priority -150; policy accept", "meta mark set %[1]d"},
		{"type nat hook prerouting priority -100; policy accept", "tcp dport %[2]d redirect to :%[3]d"},
		{"type filter hook forward priority 0; policy " + policy, "meta mark %[1]d accept"},
	} {
		f.line("table inet t%d {", t)
		for i := range size {
			f.line("\tset s%d { type ipv4_addr; flags timeout; }", i)
		}
		f.line("\tchain c {\n\t\t%s;", table.hook)
		for i := range size {
			f.line("\t\tip saddr @s%d ip daddr @s%d log prefix \"t%d r%[1]d \"", i, (i+size/2)%size, t)
			f.line("\t\tip saddr @s%d %s", i, fmt.Sprintf(table.action, i+1, 80+i, 8000+i))
		}
		f.line("\t}\n}")
	}
}

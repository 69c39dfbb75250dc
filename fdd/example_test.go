package fdd_test

import (
	"fmt"

	"github.com/fddiff/fddiff/fdd"
)

func Example() {
	const port, drop, accept = 0, 0, 1
	s := fdd.NewSpace(fdd.Field{Name: "port", Max: 65535})
	firewall := s.FirstMatch(fdd.Leaf(drop),
		fdd.Rule{Match: s.Between(port, 23, 23), Then: fdd.Leaf(drop)},
		fdd.Rule{Match: s.Between(port, 20, 25), Then: fdd.Leaf(accept)})

	for ports, leaf := range s.Edges(firewall) {
		fmt.Println(ports.Lo, "to", ports.Hi, leaf.Label() == accept)
	}
	fmt.Println(s.Count(s.Where(firewall, func(l fdd.Label) bool { return l == accept })), "are open")
	// Output:
	// 0 to 19 false
	// 20 to 22 true
	// 23 to 23 false
	// 24 to 25 true
	// 26 to 65535 false
	// 5 are open
}

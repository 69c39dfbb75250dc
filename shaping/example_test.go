package shaping_test

import (
	"fmt"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/shaping"
)

func ExampleShape() {
	const port = 0
	s := fdd.NewSpace(fdd.Field{Name: "port", Max: 99})
	shaped := shaping.Shape(s, s.Between(port, 10, 29), s.Between(port, 20, 39))

	fmt.Println(shaping.SemiIsomorphic(shaped.Side(0), shaped.Side(1)))
	for ports, leaf := range s.Edges(shaped.Root()) {
		fmt.Println(ports.Lo, "to", ports.Hi, shaped.Labels(leaf.Label()))
	}
	fmt.Println(s.Count(shaped.Discrepancies()), "differ")
	// Output:
	// true
	// 0 to 9 [0 0]
	// 10 to 19 [1 0]
	// 20 to 29 [1 1]
	// 30 to 39 [0 1]
	// 40 to 99 [0 0]
	// 20 differ
}

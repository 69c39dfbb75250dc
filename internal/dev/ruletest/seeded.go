package ruletest

import (
	"flag"
	"log"
	"strconv"
	"testing"
)

// RunSeeded runs the tests with a fixed seed and the given number of cases for each
// property. The flags -rapid.seed and -rapid.checks override both.
func RunSeeded(m *testing.M, cases int) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": strconv.Itoa(cases), "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			log.Fatal(err)
		}
	}
	m.Run()
}

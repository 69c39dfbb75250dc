//go:build unix

package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/memory"
	"github.com/fddiff/fddiff/internal/dev/tree"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
)

// The rivals know five fields and one chain, and only say whether two versions differ.
var fields = []model.Field{model.Dst4, model.Src4, model.Proto, model.DstPort, model.SrcPort}

// boxes reads a FORWARD chain with one range for each field in each rule, and its policy last.
func boxes(file string) (rules []tree.Rule) {
	r := must(load.Ruleset(context.Background(), format.NewFile(file, must(os.ReadFile(file))), load.Options{}))
	chain := r.Tables[0].Chains[1]
	for _, rule := range append(chain.Rules, &model.Rule{Verdict: chain.Policy}) {
		box := tree.Rule{Decision: fdd.Label(rule.Verdict.Kind)}
		for _, f := range fields {
			box.Values = append(box.Values, fdd.Interval{Hi: f.Domain().Hi.Lo})
		}
		rule.EachTest(func(e model.Expr) {
			if in := e.(model.In); in.Field != model.Fragment {
				box.Values[slices.Index(fields, in.Field)] = fdd.Interval{Lo: in.Ranges[0].Lo.Lo, Hi: in.Ranges[0].Hi.Lo}
			}
		})
		rules = append(rules, box)
	}
	return rules
}

const outOfMemory = 3

// compareTrees exits as diff does.
func compareTrees(files []string) {
	memory.Watch(memory.Default(), func(error) { os.Exit(outOfMemory) })
	old, new := tree.Construct(boxes(files[0])), tree.Construct(boxes(files[1]))
	tree.Shape(old, new)
	status := 0
	tree.Compare(old, new, nil, func([]fdd.Interval, fdd.Label, fdd.Label) { status = 1 })
	os.Exit(status)
}

// formula asks Z3 for a packet that only one version accepts. That is the method of
// Microsoft's FirewallChecker; the encoding, with first match as nested choices, is ours.
func formula(old, new string) string {
	var q strings.Builder
	q.WriteString("(set-logic QF_BV)\n")
	for _, f := range fields {
		fmt.Fprintf(&q, "(declare-const %s (_ BitVec %d))\n", f.Name(), f.Width())
	}
	q.WriteString("(assert (distinct")
	for _, file := range []string{old, new} {
		rules := boxes(file)
		for _, rule := range rules {
			q.WriteString("\n(ite (and true")
			for i, values := range rule.Values {
				if f := fields[i]; values.Lo == values.Hi {
					fmt.Fprintf(&q, " (= %s (_ bv%d %d))", f.Name(), values.Lo, f.Width())
				} else if values != (fdd.Interval{Hi: f.Domain().Hi.Lo}) {
					fmt.Fprintf(&q, " (bvuge %s (_ bv%d %d)) (bvule %[1]s (_ bv%[4]d %[3]d))", f.Name(), values.Lo, f.Width(), values.Hi)
				}
			}
			fmt.Fprintf(&q, ") %t", rule.Decision == fdd.Label(model.Accept))
		}
		q.WriteString(" false" + strings.Repeat(")", len(rules)))
	}
	// Z3 fails if it finds another answer than the one stated.
	return "(set-info :status sat)\n" + q.String() + "))\n(check-sat)\n"
}

func skip(what, why string) { log.Printf("bench: %s is left out: %s", what, why) }

package diff_test

import (
	"fmt"
	"log"
	"os"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/ruleset"
)

func ExampleCompare() {
	files := os.DirFS("../examples")
	old, err := ruleset.Load(files, "before.v4", ruleset.Options{})
	if err != nil {
		log.Fatal(err)
	}
	new, err := ruleset.Load(files, "after.v4", ruleset.Options{})
	if err != nil {
		log.Fatal(err)
	}
	report, err := diff.Compare(old, new, diff.Options{Where: "dport=22 state=new"})
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range report.Findings {
		fmt.Println(f.Kind, f.Match[0])
		fmt.Println(f.Cause.Edit, f.Cause.Line.Text)
	}
	// Output:
	// closed hook=input proto=tcp src=203.0.113.77 dport=22 state=new
	// removed -A admin -s 203.0.113.77 -j ACCEPT
}

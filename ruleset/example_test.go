package ruleset_test

import (
	"fmt"
	"testing/fstest"

	"github.com/fddiff/fddiff/ruleset"
)

func ExampleLoad() {
	files := fstest.MapFS{
		"nftables.conf": {Data: []byte("table inet filter {\n include \"input.nft\"\n}\n")},
		"input.nft":     {Data: []byte("chain input {\n tcp dport $ssh accept\n}\n")},
	}
	for _, port := range []string{"22", "99999"} {
		_, err := ruleset.Load(files, "nftables.conf", ruleset.Options{Vars: map[string]string{"ssh": port}})
		fmt.Println(port, err == nil)
	}
	// Output:
	// 22 true
	// 99999 false
}

func ExampleParse() {
	_, err := ruleset.Parse([]byte("*filter\n-A INPUT -p tcp --dport 99999 -j DROP\nCOMMIT\n"), ruleset.Options{Name: "rules.v4"})
	fmt.Println(err)
	// Output: rules.v4:2:25: bad port "99999"
}

func ExampleDetect() {
	fmt.Println(ruleset.Detect("firewall", []byte("*filter\nCOMMIT\n")) == ruleset.Likely)
	fmt.Println(ruleset.Detect("notes.txt", []byte("Ask about port 22.\n")) == ruleset.Unlikely)
	// Output:
	// true
	// true
}

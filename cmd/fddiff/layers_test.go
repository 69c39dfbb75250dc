package main

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// Each package depends on none of ours but those that docs/architecture.md puts below it.
func TestPackagesKeepToTheirLayers(t *testing.T) {
	const (
		module  = "github.com/fddiff/fddiff/"
		readers = `fdd|internal/(model|names|netfilter|vocab|packets|cover|lazy|limit|rescue|text|template|format/\w+)`
	)
	for pattern, allowed := range map[string]string{
		"fdd":                 `fdd`,
		"gitint":              `gitint`,
		"shaping":             `shaping|fdd`,
		"internal/format/...": readers,
		"ruleset":             readers + `|ruleset|internal/load`,
		"diff":                readers + `|ruleset|shaping|diff|internal/(load|ground|network|compile|align|scope)`,
	} {
		all, err := exec.Command("go", "list", "-deps", module+pattern).Output()
		if err != nil {
			t.Fatal(err)
		}
		for dependency := range strings.FieldsSeq(string(all)) {
			if own, isOurs := strings.CutPrefix(dependency, module); isOurs && !regexp.MustCompile(`^(`+allowed+`)$`).MatchString(own) {
				t.Errorf("%s depends on %s", pattern, own)
			}
		}
	}
}

package ruleset

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/text"
)

// A Likelihood tells how much a file looks like a ruleset. A greater value is likelier.
type Likelihood int

const (
	Unlikely Likelihood = iota
	// Possible files have firewall rules among other things, as a script or a playbook does.
	Possible
	// Likely files are meant to be rulesets. If one cannot be read, that is an error to report.
	Likely
)

var (
	// certainName fits the names that rulesets are installed under, whatever they hold.
	certainName = regexp.MustCompile(`^(rules\.v[46]|ip6?tables\.(rules|save|up\.rules)|nftables\.conf|.*\.(ip6?tables|nft))$`)
	// fittingName fits names that other files have too, such as those of udev and Snort.
	fittingName = regexp.MustCompile(`\.(v[46]|rules)(\.|$)|ip6?tables|^rules$`)
	proseName   = regexp.MustCompile(`\.(md|markdown|rst|adoc|html?|patch|diff|txtar)$`)
	codeName    = regexp.MustCompile(`\.(sh|bash|ya?ml|py|go|rb|pl|pp|c|h|json|service)$`)
	// otherRules fits lines of the firewall languages that cannot be read.
	otherRules = regexp.MustCompile(`^[^#]*(ip6?tables|\$\{?IPT\w*\}?"?) +(-\w+ +(\w+ +)?)?-[AIP] |^\s*type filter hook `)
)

// Detect judges a file by its path and its content.
func Detect(file string, content []byte) Likelihood {
	name := strings.ToLower(path.Base(file))
	if certainName.MatchString(name) {
		return Likely
	}
	const enough = 1 << 20
	lines := text.Lines(content[:min(len(content), enough)])
	switch {
	case iptables.Begins(lines):
		return Likely
	case proseName.MatchString(name), isBinary(lines):
		return Unlikely
	case !iptables.Appears(lines):
		if slices.ContainsFunc(lines, otherRules.MatchString) {
			return Possible
		}
		return Unlikely
	case fittingName.MatchString(name) && !codeName.MatchString(name) && !strings.HasPrefix(lines[0], "#!"):
		return Likely
	}
	return Possible
}

func isBinary(lines []string) bool {
	return slices.ContainsFunc(lines, func(line string) bool { return strings.ContainsRune(line, 0) })
}

package load

import (
	"bytes"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/nftables"
	"github.com/fddiff/fddiff/internal/lazy"
	"github.com/fddiff/fddiff/internal/text"
)

// A Likelihood is explained in package ruleset.
type Likelihood int

const (
	Unlikely Likelihood = iota
	Possible
	Likely
)

var (
	// certainName fits the names that rulesets are installed under, whatever they hold.
	certainName = lazy.Regexp(`^(rules\.v[46]|ip6?tables\.(rules|save|up\.rules)|nftables\.conf|.*\.(ip6?tables|nft))$`)
	// fittingName fits names that other files have too, such as those of udev and Snort.
	fittingName = lazy.Regexp(`\.(v[46]|rules)(\.|$)|ip6?tables|nft|^rules$`)
	proseName   = lazy.Regexp(`\.(md|markdown|rst|adoc|html?|patch|diff|txtar)$`)
	codeName    = lazy.Regexp(`\.(sh|bash|ya?ml|py|go|rb|pl|pp|c|h|json|service)$`)
	otherName   = lazy.Regexp(`\.([jt]sx?|java|rs|cc|cpp|hpp|cs|php|css|xml|svg|png|jpe?g|gif|pdf|zip|lock|sum|toml|tf)$`)
	// otherRules fits lines of the firewall languages that cannot be read.
	otherRules = lazy.Regexp(`^[^#]*(ip6?tables|\$\{?IPT\w*\}?"?) +(-\w+ +(\w+ +)?)?-[AIP] |^[^#]*\bnft +.?(add|insert) `)
)

// Detect judges a file by its path and its content.
func Detect(file string, content []byte) Likelihood {
	name := strings.ToLower(path.Base(file))
	if certainName().MatchString(name) {
		return Likely
	}
	lines := start(content)
	switch {
	case iptables.Begins(lines), nftables.Begins(lines) && nftables.Appears(lines):
		return Likely
	case proseName().MatchString(name), isBinary(lines):
		return Unlikely
	case !iptables.Appears(lines) && !nftables.Appears(lines):
		if slices.ContainsFunc(lines, otherRules().MatchString) || ipset.Appears(lines) {
			return Possible
		}
		return Unlikely
	case fittingName().MatchString(name) && !codeName().MatchString(name) && !strings.HasPrefix(lines[0], "#!"):
		return Likely
	}
	return Possible
}

// start returns the first lines of a file, which are enough to tell what it is.
func start(content []byte) []string {
	const enough, mostlyEnough = 1 << 20, 1 << 10
	if head := content[:min(len(content), mostlyEnough)]; len(head) < len(content) {
		// Whatever follows, a file that begins like this is one of iptables.
		if lines := text.Lines(head); len(lines) > 0 && iptables.Begins(lines[:len(lines)-1]) {
			return lines[:len(lines)-1]
		}
	}
	return text.Lines(content[:min(len(content), enough)])
}

// MayHoldRules reports whether a file's name leaves open that it is a ruleset, or a part of one.
func MayHoldRules(file string) bool {
	name := strings.ToLower(path.Base(file))
	return !proseName().MatchString(name) && !codeName().MatchString(name) && !otherName().MatchString(name)
}

// MayBeIncluded reports whether a file could be one that an nftables file includes.
func MayBeIncluded(content []byte) bool {
	lines := start(content)
	return !iptables.Begins(lines) && nftables.MayBePart(lines)
}

// IsNFTables reports whether a ruleset is in the language of nftables, and not in that of iptables.
func IsNFTables(file string, content []byte) bool { return isNFTables(file, start(content)) }

func isNFTables(file string, lines []string) bool {
	return !iptables.Begins(lines) && (nftables.Begins(lines) || nftables.Appears(lines) || !iptables.Appears(lines) && hasNFTablesName(file))
}

func hasNFTablesName(file string) bool {
	name := strings.ToLower(path.Base(file))
	return strings.Contains(name, ".nft") || strings.Contains(name, "nftables")
}

func isBinary(lines []string) bool {
	return slices.ContainsFunc(lines, func(line string) bool { return strings.ContainsRune(line, 0) })
}

// NeedsFolder reports whether reading a file may take Options.Files. If in doubt, it says yes.
func NeedsFolder(file File, options Options) bool {
	if ufwRole(file.Data) != "" {
		return true
	} else if options.Format == IPTables || options.Format == IP6Tables || options.Format == "" && iptables.Begins(start(file.Data)) {
		return false
	}
	// The word may also come from a variable, or be hidden by an encoding.
	return len(options.Vars) > 0 || slices.ContainsFunc(append([]File{file}, options.Then...), func(f File) bool {
		return bytes.Contains(f.Data, []byte("include")) || bytes.IndexByte(f.Data, 0) >= 0
	})
}

// Telling returns all that a file's name tells about how to read it.
func Telling(name string) string {
	name = strings.ToLower(path.Base(name))
	return fmt.Sprint(path.Ext(name), strings.Contains(name, "ip6tables"), hasNFTablesName(name))
}

// MayInclude reports whether a file is one of nftables that includes others, or stands for a folder of ufw.
func MayInclude(file string, content []byte) bool {
	if role := ufwRole(content); role != "" {
		return path.Base(file) == role
	} else if !bytes.Contains(content, []byte("include")) && !bytes.Contains(content, []byte("i\x00")) {
		return false
	}
	lines := text.Lines(content)
	return len(nftables.Includes(lines)) > 0 && isNFTables(file, lines)
}

package load

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/cisco"
	"github.com/fddiff/fddiff/internal/format/design"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/mignis"
	"github.com/fddiff/fddiff/internal/format/nftables"
	"github.com/fddiff/fddiff/internal/format/shell"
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
	codeName    = lazy.Regexp(`\.(ya?ml|py|go|rb|pl|pp|c|h|json|service)$`)
	otherName   = lazy.Regexp(`\.([jt]sx?|java|rs|cc|cpp|hpp|cs|php|css|xml|svg|png|jpe?g|gif|pdf|zip|lock|sum|toml|tf)$`)
	ciscoName   = lazy.Regexp(`\.(acl|acl6|nxacl|asa|nxos|ios)$`)
)

// formatOf returns the format that a file is most likely in. IPTables stands for both families, and for a file that is in none.
func formatOf(file string, lines []string) string {
	if iptables.Begins(lines) {
		return IPTables
	}
	switch isScript := shell.Is(file, lines); {
	case isScript && (shell.HasName(file) || strings.HasPrefix(lines[0], "#!")):
		return Shell
	case design.Begins(lines):
		return Design
	case nftables.Begins(lines):
		return NFTables
	case mignis.Begins(lines):
		return Mignis
	case isScript && (shell.Appears(lines) || shell.Loads(lines)): // many other files start with NAME=
		return Shell
	case cisco.Begins(lines) && (cisco.Appears(lines) || cisco.IsConfiguration(lines)):
		return Cisco
	case nftables.Appears(lines):
		return NFTables
	case iptables.Appears(lines):
		return IPTables
	case cisco.Appears(lines), ciscoName().MatchString(strings.ToLower(file)):
		return Cisco
	case hasNFTablesName(file):
		return NFTables
	}
	return IPTables
}

// isRecognised reports whether some lines are certainly meant as rules, in a format.
func isRecognised(format string, lines []string) bool {
	switch format {
	case Shell:
		return shell.Appears(lines) || shell.Is("", lines) && strings.HasPrefix(lines[0], "#!")
	case Cisco:
		return cisco.Appears(lines)
	case Mignis:
		return mignis.Begins(lines)
	case Design:
		return design.Begins(lines)
	}
	return iptables.Begins(lines) || nftables.Begins(lines) || iptables.Appears(lines) || nftables.Appears(lines)
}

// partLine fits the lines that only a part has: of sets, of the settings of ufw, and the rules of Mignis.
var partLine = lazy.Regexp(`^((create|add|-N|-A) \S+ \S|DEFAULT_\w+_POLICY=|LOGLEVEL=|\s*\S+ (\[.*\] )?(>|<>|//?) \S)`)

// isRecognisedPart is like isRecognised for a file that a ruleset in some format refers to.
func isRecognisedPart(format string, lines []string) bool {
	return isRecognised(format, lines) || isRecognised(IPTables, lines) || format == NFTables && nftables.MayBePart(lines) || slices.ContainsFunc(lines, partLine().MatchString)
}

// FormatOf returns the format that a file is most likely in.
func FormatOf(file string, content []byte) string { return formatOf(file, start(content)) }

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
	case proseName().MatchString(name), text.IsBinary(lines):
		return Unlikely
	}
	if MayHoldRules(name) {
		switch format := formatOf(name, lines); {
		case format == Design, format == Mignis, format == Shell && shell.Appears(lines):
			return Likely
		case format == Cisco && (cisco.Begins(lines) || ciscoName().MatchString(name)) && cisco.Appears(text.Lines(content)):
			return Likely
		}
	}
	switch {
	case !iptables.Appears(lines) && !nftables.Appears(lines):
		if shell.Appears(lines) || ipset.Appears(lines) || cisco.Appears(lines) {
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
	if len(content) > mostlyEnough {
		// Whatever follows, a file that begins like this is one of iptables.
		if lines := text.Start(content, mostlyEnough); len(lines) > 0 && iptables.Begins(lines[:len(lines)-1]) {
			return lines[:len(lines)-1]
		}
	}
	return text.Start(content, enough)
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

// MayBeLoaded reports whether a file could be one that a script reads, or that a configuration of Mignis includes.
// A ruleset in another language stands for itself, even if a script loads it.
func MayBeLoaded(file string, content []byte) bool {
	format := FormatOf(file, content)
	return format == Shell || format == Mignis || Detect(file, content) != Likely
}

// MayLoad reports whether a file's name leaves open that it is such a script or configuration.
// It is asked of every file in a repository, so it uses no pattern.
func MayLoad(file string) bool {
	name := strings.ToLower(path.Base(file))
	return slices.Contains([]string{"", ".sh", ".bash", ".init", ".fw", ".config", ".mignis"}, path.Ext(name)) || strings.HasPrefix(name, "rc.") || strings.Contains(name, "firewall")
}

func hasNFTablesName(file string) bool {
	name := strings.ToLower(path.Base(file))
	return strings.Contains(name, ".nft") || strings.Contains(name, "nftables")
}

// NeedsFolder reports whether reading a file may take Options.Files. If in doubt, it says yes.
func NeedsFolder(file File, options Options) bool {
	format := options.Format
	if format == "" {
		format = FormatOf(file.Name, file.Data)
	}
	if ufwRole(file.Data) != "" || format == Shell {
		return true
	} else if format != NFTables && format != Mignis {
		return false
	}
	// The word may also come from a variable.
	return len(options.Vars) > 0 || slices.ContainsFunc(append([]File{file}, options.Then...), func(f File) bool { return text.Mentions(f.Data, "include") })
}

// Telling returns all that a file's name tells about how to read it.
func Telling(name string) string {
	name = strings.ToLower(path.Base(name))
	return fmt.Sprint(path.Ext(name), strings.Contains(name, "ip6tables"), hasNFTablesName(name))
}

// MayInclude reports whether a file may need others: whether it includes or loads some, or stands for a folder of ufw.
func MayInclude(file string, content []byte) bool {
	if role := ufwRole(content); role != "" {
		return path.Base(file) == role
	}
	switch FormatOf(file, content) {
	case Shell:
		lines := text.Lines(content)
		return shell.Appears(lines) || shell.Loads(lines)
	case Mignis:
		return mignis.Includes(text.Lines(content)) != nil
	case NFTables:
		return text.Mentions(content, "include") && nftables.Includes(text.Lines(content)) != nil
	}
	return false
}

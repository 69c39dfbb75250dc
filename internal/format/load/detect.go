package load

import (
	"fmt"
	"io/fs"
	"iter"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
)

// Names returns the names of the formats that can be read.
func Names() (names []string) {
	for _, f := range Formats {
		if _, reads := f.(format.Reader); reads {
			names = append(names, f.Name())
		}
	}
	return slices.Sorted(slices.Values(names))
}

// CheckFormat fails on a name that is neither empty nor that of a format which can be read.
func CheckFormat(name string) error {
	if name != "" && !slices.Contains(Names(), name) {
		return fmt.Errorf("unknown input format %q; the formats are %s", name, strings.Join(Names(), ", "))
	}
	return nil
}

// A Match is a format with its claim to a file.
type Match struct {
	format.Format
	format.Claim
}

// Reads reports whether the format can be read.
func (m Match) Reads() bool {
	_, reads := m.Format.(format.Reader)
	return reads
}

// Identify returns the format that gets a file: the one that is named or, if the name is empty, the one that fits best.
// The likelihood is the greatest that a reader gives it, so that rules.v4 is a ruleset whatever it holds.
func Identify(file *format.File, name string) Match {
	best, likelihood := Match{Format: fallback}, format.Unlikely
	for m := range Matches(file) {
		if m.Reads() {
			likelihood = max(likelihood, m.Likelihood)
		}
		if m.Evidence > best.Evidence || m.Name() == fallback.Name() && best.Evidence == format.NoEvidence {
			best = m
		}
		if m.Evidence == format.ByStart {
			break
		}
	}
	if best.Reads() {
		best.Likelihood = likelihood
	}
	if name == "" || name == best.Name() || slices.Contains(best.DialectOf, name) {
		return best
	}
	named := Formats[slices.IndexFunc(Formats, func(f format.Format) bool { return f.Name() == name })]
	claim := file.ClaimOf(named)
	claim.Likelihood = likelihood
	return Match{named, claim}
}

// Matches yields the claim of each format to a file, in the order of the list.
func Matches(file *format.File) iter.Seq[Match] {
	return func(yield func(Match) bool) {
		for _, f := range Formats {
			if !yield(Match{f, file.ClaimOf(f)}) {
				return
			}
		}
	}
}

// Detect judges a file by its path and its content. Only a file that can be read is Likely.
func Detect(file *format.File) format.Likelihood {
	if best := Identify(file, ""); best.Reads() && best.Likelihood == format.Likely {
		return format.Likely
	}
	if slices.ContainsFunc(slices.Collect(Matches(file)), func(m Match) bool { return m.Likelihood != format.Unlikely }) {
		return format.Possible
	}
	return format.Unlikely
}

// MainFile returns the path from a folder to the file that stands for the unit which it holds, or "".
func MainFile(files fs.FS, folder string) string {
	for _, f := range Formats {
		reader, readsFolders := f.(format.FolderReader)
		if !readsFolders {
			continue
		}
		for _, inside := range reader.MainFiles() {
			if _, err := fs.Stat(files, path.Join(folder, inside)); err == nil {
				return inside
			}
		}
	}
	return ""
}

package format

import (
	"path"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/template"
)

// A Ref names files that a file may use.
type Ref struct {
	// Pattern is a path as the file has it, which may be a path of the host. It may have wildcards and placeholders.
	Pattern string
	// Runs says that the files are in the same format, and so may refer to others in turn. Otherwise they are data.
	Runs bool
	// Beside says that the path is from the folder of the unit's main file, and is looked for nowhere else.
	Beside bool
}

// Name returns the pattern of the last element, in which a placeholder has become a wildcard.
func (r Ref) Name() string { return path.Base(template.AsWildcards(r.Pattern)) }

// MayFit reports whether a file could be one that the reference means, wherever the two are. [Env.Resolve] is exact.
func (r Ref) MayFit(file string) bool {
	folder, name := path.Split(template.AsWildcards(r.Pattern))
	if !fitsName(name, path.Base(file)) {
		return false
	}
	// A name such as *.conf says little, so the folder has to fit too, if the pattern has one.
	folder = path.Base(folder)
	if !strings.HasPrefix(strings.TrimLeft(name, "?"), "*") || folder == "." || folder == ".." || folder == "/" {
		return true
	}
	return fitsName(folder, path.Base(path.Dir(file))) || strings.Trim(folder, "*") == ""
}

// fitsName matches one element of a path. What is no valid glob may still be a name.
func fitsName(pattern, name string) bool {
	fits, _ := path.Match(pattern, name)
	return fits || pattern == name
}

// IsGlob reports whether a pattern has a wildcard.
func IsGlob(pattern string) bool { return strings.ContainsAny(pattern, "*?[") }

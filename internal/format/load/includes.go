package load

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/format/nftables"
	"github.com/fddiff/fddiff/internal/format/shell"
)

// A finder finds the files that a ruleset includes, among those that it came with.
type finder struct {
	Options
	all []string // the paths of the files, once they are needed
}

func newFinder(options Options) *finder { return &finder{Options: options} }

func isGlob(pattern string) bool { return strings.ContainsAny(pattern, "*?[") }

// find returns the paths for the pattern of an include in the file at from. A glob may have none.
func (f *finder) find(pattern, from string) ([]string, error) {
	if f.Files == nil {
		return nil, errors.New("the include " + pattern + " cannot be read, since this ruleset is in no folder")
	}
	places := []string{path.Dir(from), path.Dir(f.Path)}
	if path.IsAbs(pattern) {
		places = nil
	}
	if f.Root != "" && path.IsAbs(pattern) {
		places = []string{f.Root}
	} else if f.Root != "" {
		places = append(places, path.Join(f.Root, "etc")) // where nft looks by default
	}
	var found []string
	for _, dir := range places {
		if found = f.glob(dir, pattern); found != nil {
			return found, nil
		}
	}
	var err error
	if f.Root == "" {
		found, err = f.bySuffix(pattern)
	}
	if found == nil && err == nil && !isGlob(pattern) {
		err = errors.New("the include " + pattern + " is missing; see --root")
	}
	return found, err
}

var globEscaper = strings.NewReplacer("*", `\*`, "?", `\?`, "[", `\[`, `\`, `\\`)

// glob returns the files under dir that fit a pattern, in order.
func (f *finder) glob(dir, pattern string) (files []string) {
	if path.IsAbs(pattern) {
		pattern = path.Clean(pattern)
	}
	pattern = path.Join(globEscaper.Replace(dir), pattern)
	found, _ := fs.Glob(f.Files, pattern) // what is no valid glob is missing
	for _, file := range found {
		if info, err := fs.Stat(f.Files, file); err == nil && info.Mode().IsRegular() && fits(path.Base(pattern), path.Base(file)) {
			files = append(files, file)
		}
	}
	return files
}

// fits matches one name as glob(3) does, in which no wildcard stands for a leading dot.
func fits(pattern, name string) bool {
	ok, _ := path.Match(pattern, name)
	return ok && (name[0] != '.' || pattern[0] == '.')
}

// bySuffix returns the files whose paths end with the longest end of the pattern. Of several places, the nearest to the ruleset wins.
func (f *finder) bySuffix(pattern string) ([]string, error) {
	parts := strings.Split(strings.TrimPrefix(path.Clean("/"+pattern), "/"), "/")
	// An end such as *.nft would fit files that have nothing to do with it.
	for ; len(parts) > 0 && slices.ContainsFunc(parts, func(part string) bool { return part != "" && part[0] != '*' }); parts = parts[1:] {
		byPlace := map[string][]string{}
		for _, file := range f.files() {
			own := strings.Split(file, "/")
			if cut := len(own) - len(parts); cut >= 0 && file != f.Path && slices.EqualFunc(parts, own[cut:], fits) {
				place := path.Join(append([]string{"."}, own[:cut]...)...)
				byPlace[place] = append(byPlace[place], file)
			}
		}
		places := slices.Sorted(maps.Keys(byPlace))
		slices.SortStableFunc(places, func(a, b string) int { return slices.Compare(f.distance(a), f.distance(b)) })
		if len(places) > 1 && slices.Equal(f.distance(places[0]), f.distance(places[1])) {
			return nil, fmt.Errorf("the include %s could be %s or %s; see --root", pattern, byPlace[places[0]][0], byPlace[places[1]][0])
		} else if len(places) > 0 {
			return byPlace[places[0]], nil
		}
	}
	return nil, nil
}

// distance counts the steps up, and then down, from the ruleset's folder to another.
func (f *finder) distance(dir string) []int {
	way := relative(path.Dir(f.Path), dir)
	up := strings.Count(way+"/", "../")
	return []int{up, strings.Count(path.Join("x", way[min(3*up, len(way)):]), "/")}
}

func relative(from, to string) string {
	way, _ := filepath.Rel(filepath.FromSlash(from), filepath.FromSlash(to)) // both are relative to the same top
	return filepath.ToSlash(way)
}

func (f *finder) files() []string {
	if f.all == nil {
		f.all = Files(f.Files)
	}
	return f.all
}

// Files lists the files of a tree. What cannot be read is reported when something needs it.
func Files(tree fs.FS) []string {
	files := []string{}
	_ = fs.WalkDir(tree, ".", func(file string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return fs.SkipDir
		} else if err == nil && !entry.IsDir() {
			files = append(files, file)
		}
		return nil
	})
	return files
}

// nameBeside names a file in reports as the ruleset at main is named, with the same revision or folder before it.
func nameBeside(name, main, file string) string {
	if before, ok := strings.CutSuffix(name, main); ok {
		return before + file
	}
	return strings.TrimSuffix(name, path.Base(main)) + relative(path.Dir(main), file)
}

// findForScript returns the files for a path in the tree, or for an absolute one of the host. None is no error.
func (f *finder) findForScript(pattern string) ([]string, error) {
	switch {
	case f.Files == nil:
		return nil, nil
	case !path.IsAbs(pattern):
		return f.glob(".", pattern), nil
	case f.Root != "":
		return f.glob(f.Root, pattern), nil
	}
	return f.bySuffix(pattern)
}

// Included returns the files that the one at options.Path includes, sources or reads, directly or not, as far as they can be found.
// isRuleset is false for a script that has nothing to do with the firewall.
func Included(options Options) (files []string, isRuleset bool) {
	data, _ := text.ReadFile(options.Files, options.Path)
	if ufwRole(data) != "" {
		return ufwIncluded(options), true
	}
	lines := text.Lines(data)
	if format := cmp.Or(options.Format, formatOf(options.Path, lines)); format == Shell || format == Mignis {
		r := newReader(options.Path, options)
		_, _ = r.read(format, lines) // a fault is reported when the ruleset is compared
		return r.opened, r.isRuleset || shell.Appears(lines)
	}
	f, found := newFinder(options), []string{options.Path}
	for i := 0; i < len(found); i++ {
		data, _ := text.ReadFile(options.Files, found[i])
		lines := text.Lines(data)
		if filled, fault := template.Prepare(found[i], lines, options.Vars, false); fault == nil {
			lines = filled
		}
		for _, pattern := range nftables.Includes(lines) {
			files, _ := f.find(pattern, found[i])
			found = append(found, slices.DeleteFunc(slices.Clone(files), func(file string) bool { return slices.Contains(found, file) })...)
		}
	}
	return found[1:], true
}

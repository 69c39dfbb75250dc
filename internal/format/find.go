package format

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/template"
)

// ErrMissing is in the error for an include that is not among the files.
var ErrMissing = errors.New("is missing")

// FindInclude returns the paths for the pattern of an include in the file at from. A glob may have none.
func (e *Env) FindInclude(pattern, from string) ([]string, error) {
	if e.Files == nil {
		return nil, errors.New("the include " + pattern + " cannot be read, since this ruleset is in no folder")
	}
	places := []string{path.Dir(from), path.Dir(e.Path)}
	if path.IsAbs(pattern) {
		places = nil
	}
	if e.Root != "" && path.IsAbs(pattern) {
		places = []string{e.Root}
	} else if e.Root != "" {
		places = append(places, path.Join(e.Root, "etc")) // where nft looks by default
	}
	var found []string
	for _, dir := range places {
		if found = e.glob(dir, pattern); found != nil {
			return found, nil
		}
	}
	var err error
	if e.Root == "" {
		found, err = e.bySuffix(pattern)
	}
	if found == nil && err == nil && !IsGlob(pattern) {
		err = fmt.Errorf("the include %s %w; see --root", pattern, ErrMissing)
	}
	return found, err
}

var globEscaper = strings.NewReplacer("*", `\*`, "?", `\?`, "[", `\[`, `\`, `\\`)

// glob returns the files under dir that fit a pattern, in order.
func (e *Env) glob(dir, pattern string) (files []string) {
	if path.IsAbs(pattern) {
		pattern = path.Clean(pattern)
	}
	pattern = path.Join(globEscaper.Replace(dir), pattern)
	found, _ := fs.Glob(e.Files, pattern) // what is no valid glob is missing
	for _, file := range found {
		if info, err := fs.Stat(e.Files, file); err == nil && info.Mode().IsRegular() && fits(path.Base(pattern), path.Base(file)) {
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
func (e *Env) bySuffix(pattern string) ([]string, error) {
	parts := strings.Split(strings.TrimPrefix(path.Clean("/"+pattern), "/"), "/")
	// An end such as *.nft would fit files that have nothing to do with it.
	for ; len(parts) > 0 && slices.ContainsFunc(parts, func(part string) bool { return part != "" && part[0] != '*' }); parts = parts[1:] {
		byPlace := map[string][]string{}
		for _, file := range e.files() {
			own := strings.Split(file, "/")
			if cut := len(own) - len(parts); cut >= 0 && file != e.Path && slices.EqualFunc(parts, own[cut:], fits) {
				place := path.Join(append([]string{"."}, own[:cut]...)...)
				byPlace[place] = append(byPlace[place], file)
			}
		}
		places := slices.Sorted(maps.Keys(byPlace))
		slices.SortStableFunc(places, func(a, b string) int { return slices.Compare(e.distance(a), e.distance(b)) })
		if len(places) > 1 && slices.Equal(e.distance(places[0]), e.distance(places[1])) {
			return nil, fmt.Errorf("the include %s could be %s or %s; see --root", pattern, byPlace[places[0]][0], byPlace[places[1]][0])
		} else if len(places) > 0 {
			return byPlace[places[0]], nil
		}
	}
	return nil, nil
}

// distance counts the steps up, and then down, from the ruleset's folder to another.
func (e *Env) distance(dir string) []int {
	way := relative(path.Dir(e.Path), dir)
	up := strings.Count(way+"/", "../")
	return []int{up, strings.Count(path.Join("x", way[min(3*up, len(way)):]), "/")}
}

func relative(from, to string) string {
	way, _ := filepath.Rel(filepath.FromSlash(from), filepath.FromSlash(to)) // both are relative to the same top
	return filepath.ToSlash(way)
}

// files lists all of Files. What cannot be read is reported when something needs it.
func (e *Env) files() []string {
	if e.listing != nil {
		return e.listing
	}
	files := []string{}
	_ = fs.WalkDir(e.Files, ".", func(file string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return fs.SkipDir
		} else if err == nil && !entry.IsDir() {
			files = append(files, file)
		}
		return nil
	})
	e.listing = files
	return files
}

// FindAsScript returns the files for a path in the tree, or for an absolute one of the host. None is no error.
func (e *Env) FindAsScript(pattern string) ([]string, error) {
	switch {
	case e.Files == nil:
		return nil, nil
	case !path.IsAbs(pattern):
		return e.glob(".", pattern), nil
	case e.Root != "":
		return e.glob(e.Root, pattern), nil
	}
	return e.bySuffix(pattern)
}

// Resolve returns the files that a reference in the file at from leads to, as far as that is known without reading.
func (e *Env) Resolve(ref Ref, from string) []string {
	pattern := template.AsWildcards(template.Fill(ref.Pattern, e.Vars, true))
	if ref.Beside {
		return e.glob(path.Dir(e.Path), pattern)
	}
	found, _ := e.FindInclude(pattern, from) // the reader reports what is missing or ambiguous
	return found
}

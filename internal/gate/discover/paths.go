package discover

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A selection holds the paths after "--". An empty one selects everything.
type selection []pathspec

// A pathspec is a file, a directory or a glob, from the top of the repository.
type pathspec struct {
	literal string
	glob    *regexp.Regexp
}

func (p pathspec) has(file string) bool {
	return p.literal == "." || file == p.literal || strings.HasPrefix(file, p.literal+"/") || p.glob != nil && p.glob.MatchString(file)
}

func (s selection) has(file string) bool {
	return file != "" && (len(s) == 0 || slices.ContainsFunc(s, func(p pathspec) bool { return p.has(file) }))
}

// names reports whether the file was named in full.
func (s selection) names(file string) bool {
	return slices.ContainsFunc(s, func(p pathspec) bool { return p.literal == file })
}

// parsePaths refuses a path that none of the versions, if any are given, has, for a typo must not pass for "no change".
func (r *Resolver) parsePaths(paths []string, versions ...fs.FS) (selection, error) {
	var s selection
	for _, given := range paths {
		p, err := r.parsePath(given)
		if err != nil {
			return nil, err
		}
		if len(versions) > 0 && !slices.ContainsFunc(versions, p.occursIn) {
			return nil, fmt.Errorf("%s: git tracks no such file in either version; a new file needs git add first", given)
		}
		s = append(s, p)
	}
	return s, nil
}

// As in git, a wildcard also matches slashes.
var globToRegexp = strings.NewReplacer(`\*`, `.*`, `\?`, `.`, `\[!`, `[^`, `\[\^`, `[^`, `\[`, `[`, `\]`, `]`)

func (r *Resolver) parsePath(given string) (pathspec, error) {
	relative := given
	if filepath.IsAbs(given) {
		dir, err := filepath.Abs(r.Dir)
		if err == nil {
			relative, err = filepath.Rel(dir, given)
		}
		if err != nil {
			return pathspec{}, err
		}
	}
	p := pathspec{literal: path.Join(r.repo.Prefix(), filepath.ToSlash(relative))}
	if fromTop, ok := strings.CutPrefix(given, ":/"); ok {
		p.literal = path.Clean(fromTop)
	} else if strings.HasPrefix(given, ":") {
		return p, fmt.Errorf("%s: of git's magic pathspecs only :/ is supported", given)
	}
	if p.literal == ".." || strings.HasPrefix(p.literal, "../") {
		return p, fmt.Errorf("%s is outside the repository", given)
	}
	if strings.ContainsAny(given, "*?[") {
		// What is no valid glob can still be the name of a file.
		p.glob, _ = regexp.Compile("^" + globToRegexp.Replace(regexp.QuoteMeta(p.literal)) + "$")
	}
	return p, nil
}

func (p pathspec) occursIn(files fs.FS) bool {
	if _, err := fs.Stat(files, p.literal); !errors.Is(err, fs.ErrNotExist) {
		return true // if it cannot be read, that is reported when it is needed
	}
	found := false
	if p.glob != nil {
		// An unreadable directory is reported when the versions are compared.
		_ = fs.WalkDir(files, ".", func(file string, _ fs.DirEntry, _ error) error {
			if found = p.glob.MatchString(file); found {
				return fs.SkipAll
			}
			return nil
		})
	}
	return found
}

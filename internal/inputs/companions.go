package inputs

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/load"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

// input returns the ruleset at a place, to be read with its includes and sets. sets are those of its side alone.
func (r *Resolver) input(p place, sets []string) Input {
	return Input{p.name, p.path, func() (*ruleset.Ruleset, error) {
		file, err := p.file()
		if err != nil {
			return nil, err
		}
		options, release, err := r.surroundings(p)
		if err != nil {
			return nil, err
		}
		defer release()
		if options.Sets, err = r.readSets(p.version, sets); err != nil {
			return nil, err
		}
		loaded, err := load.Ruleset(file, options)
		if err != nil {
			return nil, err
		}
		return (*ruleset.Ruleset)(model.Wrap(loaded)), nil
	}}
}

// surroundings returns the options that keep a file's includes to its own version or folder.
func (r *Resolver) surroundings(p place) (options load.Options, release func(), err error) {
	options, release = load.Options{Format: r.Format, Vars: r.Vars}, func() {}
	if p.files != nil {
		options.Files, options.Path = p.files, p.path
		if r.Root != "" {
			var root pathspec
			root, err = r.parsePath(r.Root)
			options.Root = root.literal
		}
		return options, release, err
	}
	file, err := filepath.Abs(r.onDisk(p.path))
	if err != nil {
		return options, release, err
	}
	top, root := filepath.Dir(file), ""
	if r.Root != "" {
		if root, err = filepath.Abs(r.onDisk(r.Root)); err != nil {
			return options, release, err
		} else if info, err := os.Stat(root); err != nil || !info.IsDir() {
			return options, release, fmt.Errorf("--root %s: no such directory", r.Root)
		}
		for !isUnder(top, root) && top != filepath.Dir(top) {
			top = filepath.Dir(top)
		}
	} else if info, err := os.Stat(file); err != nil || !info.Mode().IsRegular() {
		return options, release, nil // a pipe has no folder
	}
	// Not even a link leads out of an os.Root. If the folder cannot be opened, an include will say so.
	if folder, err := os.OpenRoot(top); err == nil {
		options.Files, options.Path, release = folder.FS(), under(top, file), func() { folder.Close() }
		if root != "" {
			options.Root = under(top, root)
		}
	}
	return options, release, nil
}

func under(top, file string) string {
	relative, _ := filepath.Rel(top, file) // both are absolute
	return filepath.ToSlash(relative)
}

func isUnder(top, file string) bool { return !strings.HasPrefix(under(top, file)+"/", "../") }

// readSets reads the sets for both sides, and then those of one. A version in git has its own copy of
// the former, or none if only another version does. What git does not track at all comes from disk.
func (r *Resolver) readSets(v version, own []string) ([]load.File, error) {
	var files []load.File
	for i, name := range slices.Concat(r.Sets, own) {
		p, err := r.place(name)
		if v.files != nil && i < len(r.Sets) {
			spec, outside := r.parsePath(name)
			has := func(v version) bool { return outside == nil && v.ifPresent(spec.literal) != "" }
			if has(v) {
				p, err = r.inVersion(v, spec.literal), nil
			} else if slices.ContainsFunc(r.opened, has) || r.isStaged(has) {
				continue
			}
		}
		if err != nil {
			return nil, err
		}
		file, err := p.file()
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}

func (r *Resolver) isStaged(has func(version) bool) bool {
	index, err := r.repo.Index()
	return err == nil && has(version{files: index})
}

package discover

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

// input returns the ruleset at a place, to be read with its includes and sets. sets are those of its side alone.
func (r *Resolver) input(p place, settings policy.Ruleset, sets []string) Input {
	return Input{Name: p.name, Path: p.path, Files: []string{r.fromTop(p)}, Interfaces: settings.Interfaces, Routes: settings.Routes, Read: func() Content {
		file, err := p.file()
		if err != nil {
			return parsed(nil, err)
		}
		options, release, err := r.surroundings(p, settings)
		if err != nil {
			return parsed(nil, err)
		}
		defer release()
		if options.Sets, err = r.readSets(p, settings, sets); err == nil && len(settings.With) > 0 && load.FormatOf(p.path, file.Data) == load.NFTables {
			options.Then, err = r.readBeside(p, settings.With)
		}
		parse := func() (*ruleset.Ruleset, error) {
			loaded, err := load.Ruleset(file, options)
			if err != nil {
				return nil, err
			}
			return (*ruleset.Ruleset)(model.Wrap(loaded)), nil
		}
		if err != nil {
			return parsed(nil, err)
		} else if load.NeedsFolder(file, options) {
			return parsed(parse())
		}
		options.Files = nil
		return Content{parse, true, slices.Concat([]load.File{file}, options.Sets, options.Then), fmt.Sprintf("%q %q %d", options.Format, options.Vars, len(options.Sets))}
	}}
}

// whole returns the ruleset at a path in a version. An iptables file comes with that for the other family if the policy says so.
func (r *Resolver) whole(v version, file string, sets []string) Input {
	if file == "" {
		return nothing
	}
	settings, _ := r.Policy.Ruleset(file)
	side := func(file string) Input {
		if len(settings.With) > 0 && v.ifPresent(file) == "" {
			return nothing
		}
		return r.input(r.inVersion(v, file), settings, sets)
	}
	whole := side(file)
	if len(settings.With) > 0 && v.format(file) != load.NFTables {
		for _, other := range settings.With {
			whole = join(whole, side(other))
		}
	}
	return whole
}

// fromTop returns the path by which the policy knows a file.
func (r *Resolver) fromTop(p place) string {
	if p.files != nil {
		return p.path
	}
	file, _ := filepath.Abs(r.onDisk(p.path)) // if this fails, the file is not listed
	return under(r.top, file)
}

// readBeside reads files that the policy names, from where p is. A version in git may lack some.
func (r *Resolver) readBeside(p place, paths []string) ([]load.File, error) {
	var files []load.File
	for _, path := range paths {
		other := r.inVersion(p.version, path)
		if p.files == nil {
			other = place{name: path, read: func() ([]byte, error) { return text.ReadUnder(r.top, path) }}
		} else if p.ifPresent(path) == "" {
			continue
		}
		file, err := other.file()
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}

// surroundings returns the options that keep a file's includes to its own version or folder. Flags go before the policy.
func (r *Resolver) surroundings(p place, settings policy.Ruleset) (options load.Options, release func(), err error) {
	options, release = load.Options{Format: cmp.Or(r.Format, settings.Format), Vars: map[string]string{}, Memory: &r.memory}, func() {}
	maps.Copy(options.Vars, settings.Vars)
	maps.Copy(options.Vars, r.Vars)
	given := r.Root
	if settings.Root != "" && given == "" {
		options.Root, given = path.Join(".", settings.Root), filepath.Join(r.top, settings.Root)
	}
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
	if p.folder != "" {
		top, _ = filepath.Abs(r.onDisk(p.folder)) // it did not fail for the file
	}
	if given != "" {
		if root, err = filepath.Abs(r.onDisk(given)); err != nil {
			return options, release, err
		} else if info, err := os.Stat(root); err != nil || !info.IsDir() {
			return options, release, fmt.Errorf("the root %s is no directory", given)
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
// Without any such flag, the policy names the sets.
func (r *Resolver) readSets(at place, settings policy.Ruleset, own []string) (files []load.File, err error) {
	if len(r.Sets)+len(own) == 0 {
		return r.readBeside(at, settings.Sets)
	}
	v := at.version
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

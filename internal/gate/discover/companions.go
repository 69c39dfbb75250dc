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
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
)

// input returns the ruleset at a place, to be read with its includes and sets. sets names the files of sets for its side alone.
func (r *Resolver) input(p place, settings policy.Ruleset, sets []string) Input {
	return Input{
		Name: p.name, Path: p.path, Host: settings.Host, Files: []string{r.fromTop(p)}, Interfaces: settings.Interfaces, Routes: settings.Routes,
		Read: func() Content { return r.content(p, settings, sets) },
	}
}

// content reads the files of a ruleset. One that takes files from its folder is parsed at once, since only this goroutine may read those.
func (r *Resolver) content(p place, settings policy.Ruleset, sets []string) Content {
	if known, isKnown := r.readings.find(p.name + settings.Host); isKnown {
		return known
	}
	file, err := p.file()
	if err != nil {
		return parsed(nil, err)
	}
	options, release, err := r.options(p, settings)
	if err != nil {
		return parsed(nil, err)
	}
	defer release()
	match := load.Identify(file, options.Format)
	options.Sets, err = r.readSets(p, settings, sets)
	if err == nil && match.WholeHost {
		options.Then, err = r.readBeside(p, settings.With)
	}
	if err != nil {
		return parsed(nil, err)
	}
	if load.Standalone(match, options) {
		options.Files = nil
		return Content{
			Parse:      func() (*model.Ruleset, error) { return load.Ruleset(r.Context, file, options) },
			standalone: true,
			files:      slices.Concat([]*format.File{file}, options.Sets, options.Then),
			settings:   fmt.Sprintf("%q %q %q %q %d", options.Format, match.Name(), match.NameHints, options.Vars, len(options.Sets)),
		}
	}
	ruleset, opened, err := load.Trace(r.Context, file, options)
	content := parsed(ruleset, err)
	content.opened = opened
	return content
}

// inputIn returns the ruleset at a path in a version, without the files that the policy joins to it.
func (r *Resolver) inputIn(v version, file string, sets []string) Input {
	if v.folder != "" {
		return r.direct([]place{r.inFolder(v.folder, file)}, []place{r.inFolder(v.otherFolder, file)}, sets)
	}
	settings, _ := r.settings(v, file)
	return r.input(r.inVersion(v, file), settings, sets)
}

// whole returns the ruleset at a path in a version. An iptables file comes with the file for the other family if the policy says so.
func (r *Resolver) whole(v version, file string, sets []string) Input {
	if file == "" {
		return nothing
	}
	settings, _ := r.settings(v, file)
	if len(settings.With) == 0 {
		alone := r.inputIn(v, file, sets)
		if sibling := siblingForIPv6(file); sibling != file && v.folder == "" && v.has(sibling) {
			alone.ForIPv6 = r.inputIn(v, sibling, sets).Read
		}
		return alone
	}
	part := func(file string) Input {
		if !v.has(file) {
			return nothing
		}
		return r.input(r.inVersion(v, file), settings, sets)
	}
	whole := part(file)
	if data, _, _ := v.content(file); load.Identify(format.NewFile(file, data), settings.Format).WholeHost {
		return whole
	}
	for _, other := range settings.With {
		whole = join(whole, part(other))
	}
	return whole
}

// siblingForIPv6 returns the path that the rules for IPv6 have by custom, given that of the rules for IPv4.
func siblingForIPv6(file string) string {
	folder, name := path.Split(file)
	if strings.Contains(name, "v4") {
		return folder + strings.ReplaceAll(name, "v4", "v6")
	}
	return folder + strings.ReplaceAll(name, "iptables", "ip6tables")
}

// surroundingsIn returns where the includes of a file in a version are found. A bad --root is reported when the file is read.
func (r *Resolver) surroundingsIn(v version, file string) format.Surroundings {
	if v.folder != "" {
		surroundings := format.Surroundings{Files: v.files, Path: file, Vars: r.Vars}
		if r.Root != "" {
			top, _ := filepath.Abs(r.onDisk(v.folder))
			root, _ := filepath.Abs(r.onDisk(r.Root))
			surroundings.Root = under(top, root)
		}
		return surroundings
	}
	settings, _ := r.settings(v, file)
	options, _, _ := r.options(place{version: v, path: file}, settings)
	return options.Surroundings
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
func (r *Resolver) readBeside(p place, paths []string) ([]*format.File, error) {
	var files []*format.File
	for _, path := range paths {
		other := r.inVersion(p.version, path)
		if p.files == nil {
			other = place{name: path, read: func() ([]byte, error) { return text.ReadUnder(r.top, path) }}
		} else if !p.has(path) {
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

// options returns those that keep a file's includes to its own version or folder. Flags go before the policy.
func (r *Resolver) options(p place, settings policy.Ruleset) (options load.Options, release func(), err error) {
	options.Format, options.Vars, options.Memory = cmp.Or(r.Format, settings.Format), map[string]string{}, &r.memory
	release = func() {}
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
func (r *Resolver) readSets(at place, settings policy.Ruleset, own []string) (files []*format.File, err error) {
	if len(r.Sets)+len(own) == 0 {
		return r.readBeside(at, settings.Sets)
	}
	v := at.version
	for i, name := range slices.Concat(r.Sets, own) {
		p, err := r.place(name)
		if v.files != nil && i < len(r.Sets) {
			spec, outside := r.parsePath(name)
			has := func(v version) bool { return outside == nil && v.has(spec.literal) }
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

package load

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/cisco"
	"github.com/fddiff/fddiff/internal/format/design"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/format/mignis"
	"github.com/fddiff/fddiff/internal/format/nftables"
	"github.com/fddiff/fddiff/internal/format/shell"
	"github.com/fddiff/fddiff/internal/model"
)

// A reader reads one ruleset, with the files that it refers to.
type reader struct {
	*finder
	name string
	// paths has that of each file that has been read, by its name in reports. opened has them in order.
	paths  map[string]string
	opened []string
	// parts has the lines of each of those. reads and bytes count how often one was read, and how much.
	parts        map[string][]string
	reads, bytes int
	// isRuleset is cleared for a script that comes to no firewall command.
	isRuleset bool
}

func newReader(name string, options Options) *reader {
	return &reader{finder: newFinder(options), name: name, paths: map[string]string{name: options.Path}, parts: map[string][]string{}, isRuleset: true}
}

func (r *reader) read(format string, lines []string) (*model.Ruleset, error) {
	file, err := r.prepare(format, r.name, lines)
	if err != nil {
		return nil, err
	}
	switch format {
	case NFTables:
		return r.nftables(file)
	case Shell:
		return r.shell(file)
	case Cisco:
		return sealed(cisco.Parse(file))
	case Design:
		return sealed(design.Parse(file))
	}
	sets, err := r.sets()
	if err != nil {
		return nil, err
	}
	var ruleset *model.Ruleset
	if format == Mignis {
		ruleset, err = sealed(mignis.Parse(file, mignis.Options{Sets: sets, Include: func(name string) (model.File, error) {
			return r.open(Mignis, path.Join(path.Dir(r.Path), name))
		}}))
	} else {
		ruleset, err = r.iptables(file, sets)
	}
	if err == nil {
		ruleset.Warnings, ruleset.Sets = append(ruleset.Warnings, sets.Warnings.List()...), sets.Declarations(ruleset.Families)
	}
	return ruleset, err
}

func sealed(r *model.Ruleset, fault *model.Error) (*model.Ruleset, error) {
	if fault != nil {
		return nil, fault
	}
	r.Seal()
	return r, nil
}

// prepare fills in a file's placeholders, as far as its language leaves those to a template.
func (r *reader) prepare(format, name string, lines []string) (model.File, error) {
	isTemplate := func(line string) bool {
		return slices.ContainsFunc([]string{"{%", "<%", "{{ "}, func(start string) bool { return strings.Contains(line, start) })
	}
	if format == NFTables && nftables.IsJSON(lines) || format == Shell && !slices.ContainsFunc(lines, isTemplate) {
		return model.File{Name: name, Lines: lines}, nil
	}
	lines, fault := template.Prepare(name, lines, r.Vars, format != NFTables && format != Shell)
	if fault != nil {
		return model.File{}, fault
	}
	return model.File{Name: name, Lines: lines}, nil
}

// These bound the includes of one ruleset, which could otherwise double with each level.
const (
	maxReads = 20_000
	maxBytes = 4 * text.MaxSize
)

// open reads a file that the ruleset refers to.
func (r *reader) open(format, file string) (model.File, error) {
	name := nameBeside(r.name, r.Path, file)
	if r.Files == nil || !fs.ValidPath(file) || slices.Contains(strings.Split(file, "/"), ".git") {
		return model.File{}, &fs.PathError{Op: "read", Path: file, Err: fs.ErrNotExist}
	}
	if _, known := r.paths[name]; !known && file != r.Path {
		r.opened = append(r.opened, file)
	}
	r.paths[name] = file
	data, err := text.ReadFile(r.Files, file)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = fmt.Errorf("%s: %w", name, failure.Err)
	}
	var lines []string
	if err == nil {
		lines, err = File{name, data}.Lines()
	}
	for _, line := range lines {
		r.bytes += len(line) + 1
	}
	if r.reads++; r.reads > maxReads || r.bytes > maxBytes {
		err = errors.New(r.name + " reads other files more than 20000 times, or more than 512 MiB of them, which is the limit")
	}
	if err != nil {
		return model.File{}, err
	}
	r.parts[name] = lines
	return r.prepare(format, name, lines)
}

func (r *reader) sets() (*ipset.Sets, error) {
	sets := &ipset.Sets{}
	for _, file := range r.Sets {
		own, err := file.Lines()
		if err != nil {
			return nil, err
		}
		r.parts[file.Name] = own
		own, fault := template.Prepare(file.Name, own, r.Vars, true)
		if fault = cmp.Or(fault, sets.Read(file.Name, own)); fault != nil {
			return nil, fault
		}
	}
	return sets, nil
}

func (r *reader) iptables(file model.File, sets *ipset.Sets) (*model.Ruleset, error) {
	families := map[string][]uint64{IPTables: {model.IPv4}, IP6Tables: {model.IPv6}}[r.Format]
	parsed, memo, fault := iptables.Parse(file.Name, file.Lines, iptables.Options{Families: families, Sets: sets, Earlier: r.Memory.recall(r.Path)})
	ruleset, err := sealed(parsed, fault)
	r.Memory.keep(r.Path, memo)
	return ruleset, err
}

// include returns the files that an include of nftables stands for.
func (r *reader) include(pattern, from string) (files []model.File, err error) {
	found, err := r.find(pattern, r.paths[from])
	for _, path := range found {
		file, err := r.open(NFTables, path)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, err
}

func (r *reader) nftables(file model.File) (*model.Ruleset, error) {
	var later []model.File
	for _, next := range r.Then {
		var err error
		if r.parts[next.Name], err = next.Lines(); err != nil {
			return nil, err
		}
		prepared, err := r.prepare(NFTables, next.Name, r.parts[next.Name])
		if err != nil {
			return nil, err
		}
		later, r.paths[next.Name] = append(later, prepared), r.Path
	}
	return sealed(nftables.Parse(file, nftables.Options{Include: r.include, Vars: r.Vars, Then: later}))
}

func (r *reader) shell(file model.File) (ruleset *model.Ruleset, err error) {
	ruleset, r.isRuleset, err = shell.Parse(file, shell.Options{
		Path: cmp.Or(r.Path, path.Base(r.name)), Vars: r.Vars, Find: r.findForScript, Include: r.include,
		Read: func(path string) (model.File, error) { return r.open(Shell, path) },
		Sets: r.sets,
	})
	if err != nil {
		return nil, err
	}
	return sealed(ruleset, nil)
}

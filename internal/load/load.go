// Package load tells what a file is, and hands it to the reader for its format with all that it refers to.
package load

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/nftables"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/template"
	"github.com/fddiff/fddiff/internal/text"
)

// The input formats.
const (
	IPTables  = "iptables"
	IP6Tables = "ip6tables"
	NFTables  = "nftables"
)

// CheckFormat fails on a name that is neither a format nor empty.
func CheckFormat(format string) error {
	if !slices.Contains([]string{"", IPTables, IP6Tables, NFTables}, format) {
		return fmt.Errorf("unknown input format %q; the formats are %s, %s and %s", format, IPTables, IP6Tables, NFTables)
	}
	return nil
}

// A File is the content of a file, with its name in reports.
type File struct {
	Name string
	Data []byte
}

// Options hold what a file is read with.
type Options struct {
	// Format is detected if it is empty.
	Format string
	// Files is where includes are found, or nil. The file itself is at Path in it, and Root, if not empty, stands for "/".
	Files      fs.FS
	Path, Root string
	// Sets holds output of "ipset save".
	Sets []File
	// Then holds nftables files that are loaded after this one.
	Then []File
	Vars map[string]string
	// Memory, if it is not nil, makes it quicker to read a file that is like an earlier one.
	Memory *Memory
}

// maxUnpacked bounds the size of a compressed file once it is unpacked.
const maxUnpacked = 1 << 28

func (f File) lines() ([]string, error) {
	if !bytes.HasPrefix(f.Data, []byte("\x1f\x8b")) {
		return text.Lines(f.Data), nil
	}
	var data []byte
	unpacked, err := gzip.NewReader(bytes.NewReader(f.Data))
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(unpacked, maxUnpacked+1))
	}
	if len(data) > maxUnpacked {
		err = errors.New("it unpacks to more than 256 MB")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: cannot unpack the file: %w", f.Name, err)
	}
	return text.Lines(data), nil
}

// Ruleset reads a file. A fault in it, or in one that it refers to, is a *model.Error.
func Ruleset(file File, options Options) (*model.Ruleset, error) {
	lines, err := file.lines()
	if err := cmp.Or(CheckFormat(options.Format), err); err != nil {
		return nil, err
	}
	recognised := iptables.Begins(lines) || nftables.Begins(lines) || iptables.Appears(lines) || nftables.Appears(lines)
	if !recognised && isBinary(lines) {
		return nil, fmt.Errorf("%s: this is a binary file, not a ruleset", file.Name)
	}
	read := readIPTables
	if options.Format == NFTables || options.Format == "" && isNFTables(file.Name, lines) {
		read, recognised = readNFTables, recognised || nftables.MayBePart(lines)
	}
	if role := ufwRole(file.Data); role != "" && options.Format != NFTables {
		read = func(name string, lines []string, options Options) (*model.Ruleset, error) {
			return readUFW(name, role, lines, options)
		}
	}
	r, err := read(file.Name, lines, options)
	if fault, ok := errors.AsType[*model.Error](err); ok && !recognised && fault.File == file.Name {
		fault.Text = "" // the file is something else, and perhaps not meant to be shown
	}
	if err != nil {
		return nil, err
	}
	if len(r.Tables) == 0 {
		r.Warnings = append(r.Warnings, file.Name+": the file has no tables, so it accepts everything")
	}
	if len(r.Tables) == 0 && r.Guessed {
		r.Families, r.Guessed = nil, false
	}
	return r, nil
}

func readSets(options Options) (*ipset.Sets, error) {
	sets := &ipset.Sets{}
	for _, file := range options.Sets {
		own, err := file.lines()
		if err != nil {
			return nil, err
		}
		own, fault := template.Prepare(file.Name, own, options.Vars, true)
		if fault = cmp.Or(fault, sets.Read(file.Name, own)); fault != nil {
			return nil, fault
		}
	}
	return sets, nil
}

func readIPTables(name string, lines []string, options Options) (*model.Ruleset, error) {
	sets, err := readSets(options)
	if err != nil {
		return nil, err
	}
	lines, fault := template.Prepare(name, lines, options.Vars, true)
	if fault != nil {
		return nil, fault
	}
	families := map[string][]uint64{IPTables: {model.IPv4}, IP6Tables: {model.IPv6}}[options.Format]
	r, memo, fault := iptables.Parse(name, lines, iptables.Options{Families: families, Sets: sets, Earlier: options.Memory.recall(options.Path)})
	if fault != nil {
		return nil, fault
	}
	r.Seal()
	options.Memory.keep(options.Path, memo)
	r.Warnings = append(r.Warnings, sets.Warnings.List()...)
	return r, nil
}

func readNFTables(name string, lines []string, options Options) (*model.Ruleset, error) {
	prepare := func(name string, lines []string) (model.File, *model.Error) {
		if nftables.IsJSON(lines) {
			return model.File{Name: name, Lines: lines}, nil
		}
		lines, fault := template.Prepare(name, lines, options.Vars, false)
		return model.File{Name: name, Lines: lines}, fault
	}
	finder, paths := newFinder(options), map[string]string{name: options.Path}
	include := func(pattern, from string) (files []model.File, err error) {
		found, err := finder.find(pattern, paths[from])
		for _, path := range found {
			data, err := fs.ReadFile(options.Files, path)
			if err != nil {
				return nil, err
			}
			file, fault := prepare(nameBeside(name, options.Path, path), text.Lines(data))
			if fault != nil {
				return nil, fault
			}
			files, paths[file.Name] = append(files, file), path
		}
		return files, err
	}
	file, fault := prepare(name, lines)
	if fault != nil {
		return nil, fault
	}
	var later []model.File
	for _, next := range options.Then {
		prepared, fault := prepare(next.Name, text.Lines(next.Data))
		if fault != nil {
			return nil, fault
		}
		later, paths[next.Name] = append(later, prepared), options.Path
	}
	r, fault := nftables.Parse(file, nftables.Options{Include: include, Vars: options.Vars, Then: later})
	if fault != nil {
		return nil, fault
	}
	r.Seal()
	return r, nil
}

// Join returns one ruleset for an IPv4 ruleset and an IPv6 ruleset, in either order.
func Join(a, b *model.Ruleset) (*model.Ruleset, error) {
	joined := &model.Ruleset{Name: a.Name + "," + b.Name, Families: []uint64{model.IPv4, model.IPv6}, Warnings: slices.Concat(a.Warnings, b.Warnings)}
	// leaning is positive for IPv6, and greater if that is certain.
	leaning := func(r *model.Ruleset) int {
		switch {
		case len(r.Families) != 1:
			return 0
		case r.Guessed:
			return int(r.Families[0])
		}
		return 4*int(r.Families[0]) - 2
	}
	if leaning(a) > leaning(b) {
		a, b = b, a
	}
	for family, r := range []*model.Ruleset{a, b} {
		if len(r.Families) > 1 || len(r.Families) == 1 && !r.Guessed && r.Families[0] != uint64(family) {
			return nil, fmt.Errorf("%s: a pair is one iptables file for IPv4 and one for IPv6", joined.Name)
		}
		for _, t := range r.Tables {
			if t.Family == uint64(family) {
				joined.Tables = append(joined.Tables, t)
			}
		}
	}
	return joined, nil
}

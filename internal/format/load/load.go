// Package load tells what a file is, and hands it to the reader for its format with all that it refers to.
package load

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/nftables"
	"github.com/fddiff/fddiff/internal/model"
)

// The input formats.
const (
	IPTables  = "iptables"
	IP6Tables = "ip6tables"
	NFTables  = "nftables"
	Shell     = "shell"
	Cisco     = "cisco"
	Mignis    = "mignis"
	Design    = "design"
)

// Formats lists them all.
var Formats = []string{IPTables, IP6Tables, NFTables, Shell, Cisco, Mignis, Design}

// CheckFormat fails on a name that is neither a format nor empty.
func CheckFormat(format string) error {
	if format != "" && !slices.Contains(Formats, format) {
		return fmt.Errorf("unknown input format %q; the formats are %s", format, strings.Join(Formats, ", "))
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

// Lines returns those of the file.
func (f File) Lines() ([]string, error) {
	lines, err := text.Read(f.Data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	return lines, nil
}

// Ruleset reads a file. A fault in it, or in one that it refers to, is a *model.Error.
func Ruleset(file File, options Options) (*model.Ruleset, error) {
	lines, err := file.Lines()
	if err := cmp.Or(CheckFormat(options.Format), err); err != nil {
		return nil, err
	}
	format := cmp.Or(options.Format, formatOf(file.Name, lines))
	recognised := isRecognised(format, lines)
	if !recognised && text.IsBinary(lines) {
		return nil, fmt.Errorf("%s: this is a binary file, not a ruleset", file.Name)
	}
	var r *model.Ruleset
	reader := newReader(file.Name, options)
	if role := ufwRole(file.Data); role != "" && (format == IPTables || format == IP6Tables) {
		r, err = reader.ufw(role, lines)
	} else {
		r, err = reader.read(format, lines)
	}
	if fault, ok := errors.AsType[*model.Error](err); ok {
		if fault.File == file.Name && !recognised && (format != NFTables || !nftables.MayBePart(lines)) {
			fault.Withhold("a ruleset in any format that fddiff reads")
		} else if part, isPart := reader.parts[fault.File]; isPart && fault.File != file.Name && !isRecognisedPart(format, part) {
			fault.Withhold("a ruleset or of a part of one")
		}
	}
	if err != nil {
		return nil, err
	}
	r.Texts = []model.Text{{File: model.File{Name: file.Name, Lines: lines}, HasRules: func() bool { return recognised }}}
	for _, name := range slices.Sorted(maps.Keys(reader.parts)) {
		if part := reader.parts[name]; name != file.Name {
			r.Texts = append(r.Texts, model.Text{File: model.File{Name: name, Lines: part}, HasRules: func() bool { return isRecognisedPart(format, part) }})
		}
	}
	if len(r.Tables) == 0 {
		r.Warnings = append(r.Warnings, file.Name+": the file has no "+cmp.Or(map[string]string{Cisco: "access lists", Shell: "rules"}[format], "tables")+", so it accepts everything")
	}
	if len(r.Tables) == 0 && r.Guessed {
		r.Families, r.Guessed = nil, false
	}
	return r, nil
}

// Join returns one ruleset for an IPv4 ruleset and an IPv6 ruleset, in either order.
func Join(a, b *model.Ruleset) (*model.Ruleset, error) {
	joined := &model.Ruleset{Name: a.Name + "," + b.Name, Families: []uint64{model.IPv4, model.IPv6}, Warnings: slices.Concat(a.Warnings, b.Warnings)}
	joined.Kind, joined.Asides = min(a.Kind, b.Kind, model.Script), slices.Concat(a.Asides, b.Asides)
	joined.Code, joined.Sets = slices.Concat(a.Code, b.Code), slices.Concat(a.Sets, b.Sets)
	joined.Texts = slices.Concat(a.Texts, b.Texts)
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
		if r.Kind > model.Script || len(r.Families) > 1 || len(r.Families) == 1 && !r.Guessed && r.Families[0] != uint64(family) {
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

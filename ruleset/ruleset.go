// Package ruleset reads firewall rulesets. It never executes an input,
// and never looks a name up on the host or in DNS.
package ruleset

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
)

// A Ruleset is one version of a firewall. It is immutable, and safe for concurrent use.
type Ruleset model.Handle

// A Format names an input format.
type Format string

const (
	IPTables  Format = "iptables"  // iptables-save and iptables-restore, for IPv4
	IP6Tables Format = "ip6tables" // the same for IPv6
	NFTables  Format = "nftables"  // nft -f and nft list ruleset, with or without -j
	Shell     Format = "shell"     // a script of iptables, ipset and nft commands
	Cisco     Format = "cisco"     // access lists of IOS, NX-OS and ASA
	Mignis    Format = "mignis"    // a configuration of Mignis
	Design    Format = "design"    // fddiff's own format
)

// Options adjust how a ruleset is read. The zero Options suit most files.
type Options struct {
	// Name stands for the file in reports and errors, in place of its path.
	Name string
	// Format is detected if it is empty.
	Format Format
	// Vars gives values to the placeholders of a template, and to the environment of a script.
	Vars map[string]string

	// These are paths in the file system that [Load] is given.

	// Root is the folder that stands for "/" in includes. Without
	// it, an absolute include is found by the longest end of its path.
	Root string
	// Sets are files that "ipset save" has written.
	Sets []string
}

// Load reads the ruleset at a path in fsys, with the files that it includes. It reads nothing outside fsys.
// An error in a file starts with "name:line:column: ".
func Load(fsys fs.FS, path string, options Options) (*Ruleset, error) {
	var files []*format.File
	for _, name := range append([]string{path}, options.Sets...) {
		data, err := text.ReadFile(fsys, name)
		if err != nil {
			return nil, err
		}
		files = append(files, format.NewFile(name, data))
	}
	files[0] = format.NewFile(cmp.Or(options.Name, path), files[0].Data)
	return read(files[0], options, format.Surroundings{Files: fsys, Path: path, Root: options.Root, Sets: files[1:]})
}

// Parse reads a ruleset from the content of its file, as Load does. It cannot refer to other files.
func Parse(data []byte, options Options) (*Ruleset, error) {
	if len(options.Sets) > 0 {
		return nil, errors.New("ruleset: Parse cannot read Options.Sets; use Load")
	}
	return read(format.NewFile(options.Name, bytes.Clone(data)), options, format.Surroundings{})
}

func read(file *format.File, options Options, surroundings format.Surroundings) (*Ruleset, error) {
	surroundings.Vars = options.Vars
	return wrap(load.Ruleset(context.Background(), file, load.Options{Format: string(options.Format), Surroundings: surroundings}))
}

// Join returns the ruleset of a host that has one iptables file for IPv4 and one for IPv6.
func Join(ipv4, ipv6 *Ruleset) (*Ruleset, error) {
	return wrap(load.Join((*model.Handle)(ipv4).Unwrap(), (*model.Handle)(ipv6).Unwrap()))
}

// Empty returns the ruleset with no rules, which accepts everything.
// It is what an added or deleted file is compared with.
func Empty() *Ruleset {
	return (*Ruleset)(model.Wrap(&model.Ruleset{Name: model.NoFile}))
}

func wrap(r *model.Ruleset, err error) (*Ruleset, error) {
	if err != nil {
		return nil, err
	}
	return (*Ruleset)(model.Wrap(r)), nil
}

// A Likelihood tells how much a file looks like a ruleset. A greater value is likelier.
type Likelihood int

const (
	Unlikely = Likelihood(format.Unlikely)
	// Possible files have firewall rules among other things, as a playbook does.
	Possible = Likelihood(format.Possible)
	// Likely files are meant to be rulesets. If one cannot be read, that is an error to report.
	Likely = Likelihood(format.Likely)
)

// Detect judges a file by its path and its content.
func Detect(file string, content []byte) Likelihood {
	return Likelihood(load.Detect(format.NewFile(file, content)))
}

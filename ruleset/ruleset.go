// Package ruleset reads firewall rulesets. It never executes an input,
// and never looks a name up on the host or in DNS.
package ruleset

import (
	"fmt"
	"io/fs"

	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/text"
)

// A Ruleset is one version of a firewall. It is immutable, and safe for concurrent use.
type Ruleset model.Handle

// A Format names an input format.
type Format string

const (
	IPTables  Format = "iptables"  // iptables-save and iptables-restore, for IPv4
	IP6Tables Format = "ip6tables" // the same for IPv6
)

// Options adjust how a ruleset is read. The zero Options suit most files.
type Options struct {
	// Name stands for the file in reports and errors, in place of its path.
	Name string
	// Format is detected if it is empty.
	Format Format
}

// Load reads the ruleset at a path in fsys.
// An error in the file starts with "name:line:column: ".
func Load(fsys fs.FS, path string, options Options) (*Ruleset, error) {
	data, err := fs.ReadFile(fsys, path)
	if err != nil {
		return nil, err
	}
	if options.Name == "" {
		options.Name = path
	}
	return Parse(data, options)
}

// Parse reads a ruleset from the content of its file, as Load does.
func Parse(data []byte, options Options) (*Ruleset, error) {
	families, known := map[Format][]uint64{"": nil, IPTables: {model.IPv4}, IP6Tables: {model.IPv6}}[options.Format]
	if !known {
		return nil, fmt.Errorf("unknown input format %q; the formats are %s and %s", options.Format, IPTables, IP6Tables)
	}
	lines := text.Lines(data)
	if isBinary(lines) && !iptables.Appears(lines) {
		return nil, fmt.Errorf("%s: this is a binary file, not a ruleset", options.Name)
	}
	parsed, fault := iptables.Parse(options.Name, lines, families, &ipset.Sets{})
	if fault != nil {
		if !iptables.Appears(lines) {
			fault.Text = "" // the file is something else, and perhaps not meant to be shown
		}
		return nil, fault
	}
	if len(parsed.Tables) == 0 {
		parsed.Warnings = append(parsed.Warnings, options.Name+": the file has no tables, so it accepts everything")
	}
	return (*Ruleset)(model.Wrap(parsed)), nil
}

// Empty returns the ruleset with no rules, which accepts everything.
// It is what an added or deleted file is compared with.
func Empty() *Ruleset {
	return (*Ruleset)(model.Wrap(&model.Ruleset{Name: model.NoFile}))
}

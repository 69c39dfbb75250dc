// Package format says what a format of firewall rules is, and gives each format the files that it asks for.
// Each format has a folder below this one, and a line in the list of package load.
package format

import (
	"context"

	"github.com/fddiff/fddiff/internal/model"
)

// A Format can recognise its files. If it is no [Reader], a change to them is named as not checked.
type Format interface {
	// Name is the word for --from or, for a format that is not read, what reports call it.
	Name() string
	// Wants reports whether a file is worth opening in a search for this format's files, by its path alone.
	// It is asked of every file in a repository, so it must be quick. A file that changed is sniffed regardless.
	Wants(path string) bool
	// Sniff judges a file by its path and by a bounded look at its content.
	Sniff(*File) Claim
	// Refs returns the files that a file may use, from its syntax. It never interprets the file.
	Refs(*File) []Ref
}

// A Reader is a format that can be read into the model.
type Reader interface {
	Format
	// Read returns the ruleset of a unit. A fault in one of its files is a *model.Error.
	Read(context.Context, Unit, *Env) (*model.Ruleset, error)
}

// A FolderReader is a reader whose unit may be named by its folder.
type FolderReader interface {
	Reader
	// MainFiles returns the places, from such a folder, of the file that stands for the unit.
	MainFiles() []string
}

// A Unit is the file that stands for one ruleset. The files that it refers to come from an [Env].
type Unit struct {
	*File
	// Then holds the files that are loaded after it, for a format that claims [Claim.WholeHost].
	Then []*File
	// Named says that the user has named the format, which therefore was not detected.
	Named bool
}

// A Claim is what a format makes of a file. The zero Claim is for a file that has nothing to do with it.
type Claim struct {
	// Evidence decides which format gets the file: the one with the most, and among equals the first in the list.
	Evidence Evidence
	// Likelihood tells whether the file is a ruleset by itself.
	Likelihood Likelihood
	// Part says that other files of this format could use this file. A change to it then has discovery look for those.
	Part bool
	// Passages, unless it is nil, divides the file so that a change which cannot touch the firewall can be told from one that
	// can. It is for a file that is not read. If it is nil, every change to a file that is at least Possible counts.
	Passages func() []Passage
	// Unread tells why a change to the file is not checked, where "NAME is not read" does not fit.
	Unread string

	// The other fields matter for a Reader only.

	// Recognised says that the lines are certainly meant as rules, and Fragment that they look like a part of a ruleset.
	// Errors and pages show no line of any other file, which may hold secrets.
	Recognised, Fragment bool
	// Standalone says that reading the file takes no other file from its folder.
	Standalone bool
	// Interpreted says that only reading the file shows which of its Refs it uses, and whether it comes to a firewall command.
	Interpreted bool
	// UsesSets tells whether the file may refer to the sets that --sets gives. Nil says no.
	UsesSets func() bool
	// WholeHost says that one ruleset in this format speaks for all that a host filters. The files that the policy puts
	// with it are then loaded after it, rather than each by itself, and it can take the place of rulesets in other formats.
	WholeHost bool
	// DialectOf names the formats that give way to this one even if the user names them.
	DialectOf []string
	// NameHints holds all that the reader infers from the file's name. Equal files with equal hints are compared once.
	NameHints string
}

// Evidence tells how well a file fits a format.
type Evidence uint8

const (
	NoEvidence Evidence = iota
	// ByName is for a file that only has a fitting name.
	ByName
	// BySomeLine is for a file that has a line of the format somewhere.
	BySomeLine
	// ByShape is for a file that starts as those of several formats could, and goes on in this one.
	ByShape
	// ByStart is for a file that starts as only this format does. No later format is asked.
	ByStart
)

// A Likelihood tells how much a file looks like a ruleset.
type Likelihood int

const (
	Unlikely Likelihood = iota
	// Possible files have firewall rules among other things, as a playbook does.
	Possible
	// Likely files are meant to be rulesets.
	Likely
)

// Sealed finishes what a parser returns, for [Reader.Read].
func Sealed(r *model.Ruleset, fault *model.Error) (*model.Ruleset, error) {
	if fault != nil {
		return nil, fault
	}
	r.Seal()
	return r, nil
}

// Package load has the list of formats. It tells which one a file is in, and hands the file to its reader.
package load

import (
	"context"
	"errors"
	"slices"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/model"
)

// Options hold what a file is read with.
type Options struct {
	// Format is detected if it is empty.
	Format string
	format.Surroundings
	// Then holds the files that are loaded after this one.
	Then []*format.File
}

// Ruleset reads a file. A fault in it, or in a file that it refers to, is a *model.Error.
func Ruleset(ctx context.Context, file *format.File, options Options) (*model.Ruleset, error) {
	ruleset, _, err := Trace(ctx, file, options)
	return ruleset, err
}

// Trace is like [Ruleset], and also returns [format.Env.Opened], even if the reader failed.
func Trace(ctx context.Context, file *format.File, options Options) (*model.Ruleset, map[string]string, error) {
	if err := errors.Join(CheckFormat(options.Format), ctx.Err()); err != nil {
		return nil, nil, err
	}
	env := format.NewEnv(file.Name, options.Surroundings)
	main, err := env.Take(file)
	if err != nil {
		return nil, nil, err
	}
	match := Identify(file, options.Format)
	reader, reads := match.Format.(format.Reader)
	if !reads {
		return nil, nil, model.FileError(file.Name, model.Unsupported, match.WhyUnread(), "compare the output of iptables-save or nft list ruleset, if the host has those")
	}
	if !match.Recognised && text.IsBinary(main.Lines) {
		return nil, nil, model.FileError(file.Name, model.Broken, "this is a binary file, not a ruleset", "")
	}
	r, err := reader.Read(ctx, format.Unit{File: file, Then: options.Then, Named: options.Format != ""}, env)
	if err != nil {
		withholdSecrets(err, reader, file, env.Parts())
		return nil, env.Opened(), err
	}
	callDockerUser(r)
	r.Asides = append(r.Asides, env.Ledger.Close()...)
	r.Texts = []model.Text{{File: main, HasRules: func() bool { return match.Recognised || hasRules(file) }}}
	for _, part := range env.Parts() {
		r.Texts = append(r.Texts, model.Text{
			File:     model.File{Name: part.Name, Lines: part.Lines},
			HasRules: func() bool { return mayShow(reader, part.File) },
		})
	}
	if len(r.Tables) == 0 {
		r.Warnings = append(r.Warnings, model.Notice{File: file.Name, Message: "the file has no " + contentOf(r) + ", so it accepts everything"})
	}
	if len(r.Tables) == 0 && r.Guessed {
		r.Families, r.Guessed = nil, false
	}
	return r, env.Opened(), nil
}

// WhyUnread tells why a change to the file is not checked, if it is not read.
func (m Match) WhyUnread() string {
	if m.Unread != "" {
		return m.Unread
	}
	return m.Name() + " is not read"
}

// contentOf names what a ruleset of some kind consists of.
func contentOf(r *model.Ruleset) string {
	switch r.Kind {
	case model.AccessLists:
		return "access lists"
	case model.Script:
		return "rules"
	}
	return "tables"
}

// withholdSecrets takes the line out of an error in a file that does not look like rules.
func withholdSecrets(err error, reader format.Reader, main *format.File, parts []format.Taken) {
	fault, isFault := errors.AsType[*model.Error](err)
	if !isFault || fault.Line == 0 {
		return
	}
	if fault.File == main.Name && !mayShow(reader, main) {
		fault.Withhold("a ruleset in any format that fddiff reads")
	}
	for _, part := range parts {
		if fault.File == part.Name && !mayShow(reader, part.File) {
			fault.Withhold("a ruleset or of a part of one")
		}
	}
}

// mayShow reports whether the lines of a file that a reader has read are meant as rules.
func mayShow(reader format.Reader, file *format.File) bool {
	claim := file.ClaimOf(reader)
	return claim.Recognised || claim.Fragment || hasRules(file)
}

// hasRules reports whether some format knows a file's lines for rules. A script is not enough, since it may hold anything.
func hasRules(file *format.File) bool {
	return slices.ContainsFunc(slices.Collect(Matches(file)), func(m Match) bool { return m.Recognised && !m.Interpreted })
}

// Standalone reports whether reading a file takes nothing from [format.Surroundings.Files].
func Standalone(match Match, options Options) bool {
	standalone := match.Standalone
	for _, file := range options.Then {
		standalone = standalone && file.ClaimOf(match.Format).Standalone
	}
	// A reference to another file may also come from a variable.
	for _, value := range options.Vars {
		standalone = standalone && match.Sniff(format.NewFile("", []byte(value))).Standalone
	}
	return standalone
}

package shell

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/nftables"
	"github.com/fddiff/fddiff/internal/model"
)

// Format is that of scripts of sh and bash.
type Format struct{}

func (Format) Name() string { return "shell" }

func (Format) Wants(file string) bool {
	file = withoutTemplateEnding(file)
	switch format.Extension(file) {
	case "", ".sh", ".bash", ".init", ".fw", ".config":
		return true
	}
	name := file[strings.LastIndexByte(file, '/')+1:]
	return (strings.HasPrefix(name, "rc.") || strings.Contains(name, "firewall")) && format.MayHoldRules(file)
}

// maxSniffed bounds the look at a file.
const maxSniffed = 1 << 20

func (Format) Sniff(file *format.File) format.Claim {
	// A script may read any file, and may source one that does not look like a script.
	claim := format.Claim{Interpreted: true, Part: !format.IsProse(file.Path)}
	claim.Passages = func() []format.Passage { return passagesOf(file.Path, codeOf(file.Data)) }
	lines := file.Head()
	if !slices.ContainsFunc(lines, isCode) {
		lines = file.Start()
	}
	if !Is(file.Path, lines) {
		return claim
	}
	code := codeOf(file.Data)
	code = code[:min(len(code), maxSniffed)]
	likelihood, unread := likelihoodOf(code)
	hasShebang := len(lines) > 0 && strings.HasPrefix(lines[0], "#!")
	if hasShebang || HasName(withoutTemplateEnding(file.Path)) {
		claim.Evidence = format.ByStart
	} else if likelihood != format.Unlikely || Loads(file.Start()) { // many other files start with NAME=
		claim.Evidence = format.ByShape
	}
	claim.Recognised, claim.UsesSets = likelihood == format.Likely || hasShebang, file.MentionsSets
	// A shell skips a NUL byte after the first line, so one does not hide a script.
	isText := hasShebang || !file.IsBinary()
	if likelihood != format.Unlikely && format.MayHoldRules(withoutTemplateEnding(file.Path)) && isText {
		claim.Likelihood, claim.Unread = likelihood, unread
	}
	return claim
}

// likelihoodOf tells how much some code looks like a firewall and, if it is only possibly one, why it is not read.
func likelihoodOf(code string) (likelihood format.Likelihood, unread string) {
	if firewallWordIn(code) < 0 {
		return format.Unlikely, ""
	}
	if appearsIn(code) {
		return format.Likely, ""
	}
	if line := otherChange(code); line != "" {
		return format.Possible, whyUnread(line)
	}
	if managesFirewall(code) {
		return format.Possible, "the script changes the files or the service of a firewall, which is not read"
	}
	return format.Unlikely, ""
}

func (Format) Refs(file *format.File) []format.Ref { return refsOf(codeOf(file.Data)) }

func (Format) Read(ctx context.Context, unit format.Unit, env *format.Env) (*model.Ruleset, error) {
	file, err := env.Take(unit.File)
	file, err = filled(env, file, err)
	if err != nil {
		return nil, err
	}
	ruleset, err := Parse(ctx, file, Options{
		Path: cmp.Or(env.Path, path.Base(unit.Name)), Vars: env.Vars, Ledger: env.Ledger, Find: env.FindAsScript, Include: nftables.Includer(env),
		Sets: func() (*ipset.Sets, error) { return ipset.Given(env) },
		Read: func(path string) (model.File, error) {
			file, err := env.Open(path)
			return filled(env, file, err)
		},
	})
	if err != nil {
		return nil, err
	}
	return format.Sealed(ruleset, nil)
}

// filled fills in a script's placeholders only if it is clearly a template, since braces mean much in a shell.
func filled(env *format.Env, file model.File, err error) (model.File, error) {
	isTemplate := func(line string) bool {
		return strings.Contains(line, "{%") || strings.Contains(line, "<%") || strings.Contains(line, "{{ ")
	}
	if !slices.ContainsFunc(file.Lines, isTemplate) {
		return file, err
	}
	return env.FillAllButVariables(file, err)
}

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
	switch format.Extension(file) {
	case "", ".sh", ".bash", ".init", ".fw", ".config":
		return true
	}
	name := path.Base(file)
	return format.MayHoldRules(file) && (strings.HasPrefix(name, "rc.") || strings.Contains(name, "firewall"))
}

// commandWords has a piece of each kind of line that [Appears] looks for. Most scripts have none of them.
var commandWords = []string{"tables", "nft", "NFT", "Nft", "-j ", "-g ", "-P ", "--jump", "--goto", "--policy"}

func (Format) Sniff(file *format.File) format.Claim {
	// A script may read any file.
	claim := format.Claim{Interpreted: true, Part: !format.IsProse(file.Path)}
	lines := file.Head()
	if !slices.ContainsFunc(lines, isCode) {
		lines = file.Start()
	}
	if !Is(file.Path, lines) {
		return claim
	}
	hasShebang := len(lines) > 0 && strings.HasPrefix(lines[0], "#!")
	appears := file.Mentions(commandWords...) && Appears(file.Start())
	if hasShebang || HasName(file.Path) {
		claim.Evidence = format.ByStart
	} else if appears || Loads(file.Start()) { // many other files start with NAME=
		claim.Evidence = format.ByShape
	}
	claim.Recognised, claim.UsesSets = appears || hasShebang, file.Mentions("-set")
	if appears && format.MayHoldRules(file.Path) && !file.IsBinary() {
		claim.Likelihood = format.Likely
	}
	return claim
}

func (Format) Refs(file *format.File) []format.Ref { return refsOf(codeOf(file.Data)) }

func (Format) Read(ctx context.Context, unit format.Unit, env *format.Env) (*model.Ruleset, error) {
	file, err := env.Take(unit.File)
	if file, err = filled(env, file, err); err != nil {
		return nil, err
	}
	ruleset, err := Parse(ctx, file, Options{
		Path: cmp.Or(env.Path, path.Base(unit.Name)), Vars: env.Vars, Find: env.FindAsScript, Include: nftables.Includer(env),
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

// Package nixos recognises the firewall options in a NixOS configuration. It does not evaluate them.
package nixos

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// Format is that of Nix files.
type Format struct{}

func (Format) Name() string { return "NixOS" }

// Wants leaves out packages, which set no options and of which a repository may have tens of thousands.
func (Format) Wants(file string) bool {
	return strings.HasSuffix(scan.PlainName(file), ".nix") && !strings.HasPrefix(file, "pkgs/") && !strings.Contains(file, "/pkgs/")
}

func (f Format) Sniff(file *format.File) format.Claim {
	if !strings.HasSuffix(scan.PlainName(file.Path), ".nix") {
		return format.Claim{}
	}
	all := passages(file)
	claim := format.Claim{Evidence: format.ByName, Likelihood: scan.Likelihood(all), Passages: func() []format.Passage { return all }}
	if claim.Likelihood == format.Possible {
		claim.Evidence = format.ByStart
	}
	isShared := func(p format.Passage) bool { return len(p.Defines) > 0 && strings.HasPrefix(p.Defines[0], shared) }
	claim.Part = f.Wants(file.Path) && slices.ContainsFunc(all, isShared)
	return claim
}

func (Format) Refs(file *format.File) (refs []format.Ref) {
	all := passages(file)
	for _, p := range format.NamesNeeded(all).Relevant(all) {
		refs = append(refs, p.Refs...)
	}
	return refs
}

// Package terraform recognises the firewalls in Terraform, OpenTofu and Terragrunt files. It does not evaluate them.
package terraform

import (
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// Format is that of configurations and of their variables, in HCL or in JSON.
type Format struct{}

func (Format) Name() string { return "Terraform" }

func (Format) Wants(file string) bool {
	return kindOf(file) != other && !strings.Contains(file, ".terraform/")
}

type fileKind int

const (
	other fileKind = iota
	configuration
	variables
	terragrunt
)

func kindOf(file string) fileKind {
	name := strings.TrimSuffix(scan.PlainName(file), ".json")
	switch path.Ext(name) {
	case ".tf", ".tofu":
		return configuration
	case ".tfvars", ".tofuvars":
		return variables
	case ".hcl":
		// Terragrunt's files include others of any name, such as env.hcl. Those of Packer and the lock file are known not to be such.
		if !strings.HasSuffix(name, ".lock.hcl") && !strings.HasSuffix(name, ".pkr.hcl") && !strings.HasSuffix(name, ".tftest.hcl") {
			return terragrunt
		}
	}
	return other
}

func (Format) Sniff(file *format.File) format.Claim {
	kind := kindOf(file.Path)
	if kind == other {
		return format.Claim{Part: mayBeData(file)}
	}
	if kind == terragrunt && !file.Mentions("inputs", "locals") {
		return format.Claim{}
	}
	all := passages(file)
	claim := format.Claim{Evidence: format.ByName, Likelihood: scan.Likelihood(all), Part: true}
	claim.Passages = func() []format.Passage { return all }
	if claim.Likelihood == format.Possible {
		claim.Evidence = format.ByStart
	}
	return claim
}

var cidr = lazy.Regexp(`\d\.\d+\.\d+/\d|::/\d`)

// mayBeData reports whether a file could hold the rules or the addresses that a configuration loads.
func mayBeData(file *format.File) bool {
	switch format.Extension(file.Path) {
	case ".json", ".yaml", ".yml", ".csv", ".txt", ".tpl", ".tftpl":
		hasNetwork := func(line string) bool { return strings.Contains(line, "/") && cidr().MatchString(line) }
		return file.Mentions("from_port", "port_range", "cidr", "source_ranges") || slices.ContainsFunc(file.Head(), hasNetwork)
	}
	return false
}

func (Format) Refs(file *format.File) (refs []format.Ref) {
	if kindOf(file.Path) == other {
		return nil
	}
	all := passages(file)
	for _, p := range format.NamesNeeded(all).Relevant(all) {
		refs = append(refs, p.Refs...)
	}
	return refs
}

// Package ansible recognises the parts of playbooks and roles that do a firewall's work, and the variables that they use.
package ansible

import (
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/outline"
	"github.com/fddiff/fddiff/internal/format/kit/rulelines"
)

// Format is that of Ansible's tasks, variables, inventories and templates. It is not read.
type Format struct{}

func (Format) Name() string { return "Ansible" }

func (Format) Wants(file string) bool {
	return outline.IsYAML(file) || isTemplate(file) || holdsVariables(file) || isInventory(file)
}

func (Format) Sniff(file *format.File) format.Claim {
	kind := kindOf(file)
	if kind == foreign {
		return format.Claim{}
	}
	passages := sync.OnceValue(func() []format.Passage { return passagesOf(file, kind) })
	claim := format.Claim{Part: kind != settings, Passages: passages}
	if kind == asset || !mentionsFirewall(file) || !slices.ContainsFunc(passages(), isFirewall) {
		if kind == settings {
			return format.Claim{}
		}
		return claim
	}
	claim.Likelihood = format.Possible
	// A template is left to the reader of what it yields, if there is one.
	if kind != template {
		claim.Evidence = format.ByShape
	}
	return claim
}

func (f Format) Refs(file *format.File) (refs []format.Ref) {
	claim := f.Sniff(file)
	if claim.Likelihood == format.Unlikely {
		return nil
	}
	for _, p := range claim.Passages() {
		refs = append(refs, p.Refs...)
	}
	return refs
}

func isFirewall(p format.Passage) bool { return p.Firewall }

var moduleWords = []string{"_group", "group:", "acl", "pfsense", "opnsense"}

func mentionsFirewall(file *format.File) bool {
	return file.Mentions(rulelines.Words...) || file.Mentions(rulelines.NameWords...) || file.Mentions(moduleWords...) ||
		rulelines.NamesFirewall(file.Path)
}

// A kind is what a file would be to Ansible.
type kind uint8

const (
	foreign kind = iota
	tasks
	variables
	// settings is YAML in no place that Ansible knows, which a playbook may yet load.
	settings
	inventory
	template
	// asset is a file that a task may copy as it is.
	asset
)

func kindOf(file *format.File) kind {
	name := file.Path
	isYAML := outline.IsYAML(name)
	switch {
	case format.IsProse(name) || format.IsMedia(name):
		return foreign
	case outline.InFolder(name, "/molecule/"):
		// Molecule's playbooks test a role on hosts that are thrown away.
		return foreign
	case isTemplate(name):
		return template
	case holdsVariables(name):
		return variables
	case isYAML && startsAsList(file):
		return tasks
	case outline.InFolder(name, "/files/") && !file.IsBinary():
		return asset
	case isInventory(name):
		return inventory
	case isYAML && isSettingsName(path.Base(name)):
		return variables
	case isYAML && outline.InFolder(name, "/meta/"):
		return tasks
	case isYAML && file.Mentions("firewall_", "firewalld_", "ufw_", "tables_", "ferm_"):
		return settings
	}
	return foreign
}

func passagesOf(file *format.File, kind kind) []format.Passage {
	c := collector{path: file.Path, role: roleOf(file.Path)}
	switch {
	case kind == template || kind == asset:
		c.addTemplate(file, kind)
	case file.Concealment() != nil:
		return []format.Passage{{Line: 1, Key: string(file.Data), Defines: []string{anySecret}}}
	case kind == inventory && !startsAsMapping(file):
		c.addINI(file)
	default:
		for _, document := range outline.Scan(file.Data) {
			c.addDocument(document, kind)
		}
	}
	return c.passages
}

// A collector gathers the passages of one file.
type collector struct {
	path, role string
	passages   []format.Passage
}

func (c *collector) add(n *outline.Node, model format.Passage) {
	c.passages = append(c.passages, n.Passages(model, c.usesOfNode)...)
}

func (c *collector) addDocument(document *outline.Node, kind kind) {
	switch kind {
	case tasks:
		c.addTasks(document)
		c.addRoles(document.Child("dependencies"))
	case inventory:
		c.addGroups(document)
	default:
		c.addVariables(document)
	}
}

func startsAsList(file *format.File) bool { return strings.HasPrefix(firstLine(file), "-") }

func startsAsMapping(file *format.File) bool {
	return outline.IsYAML(file.Path) || strings.HasSuffix(firstLine(file), ":")
}

// firstLine returns the first line that has content.
func firstLine(file *format.File) string {
	for _, look := range []func() []string{file.Head, file.Start} {
		for _, line := range look() {
			line = strings.TrimSpace(line)
			if line != "" && line[0] != '#' && line[0] != '%' && !outline.StartsDocument(line) {
				return line
			}
		}
	}
	return ""
}

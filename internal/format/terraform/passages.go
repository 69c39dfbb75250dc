package terraform

import (
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// passages returns those of a file, in the order of their addresses, since the order of blocks and arguments means nothing.
func passages(file *format.File) []format.Passage {
	w := walker{folder: path.Dir(file.Path)}
	top := parse(file)
	switch kindOf(file.Path) {
	case configuration:
		for _, it := range top {
			w.block(it)
		}
	case variables:
		for _, it := range top {
			w.define(input+it.name, it)
		}
	case terragrunt:
		w.terragrunt(top)
	}
	slices.SortStableFunc(w.values, func(a, b []format.Passage) int { return strings.Compare(a[0].Key, b[0].Key) })
	return slices.Concat(w.values...)
}

type walker struct {
	folder string
	// values holds the passages of each argument.
	values [][]format.Passage
}

// label returns one of a block's labels, cut short because it is repeated for each argument.
func (it item) label(i int) string { return shorten(scan.At(it.labels, i)) }

func shorten(name string) string { return name[:min(len(name), 300)] }

func (w *walker) block(block item) {
	switch block.name {
	case "resource":
		w.resource(block)
	case "module":
		w.module(block)
	case "data":
		name := w.folder + " data." + block.label(0) + "." + block.label(1)
		w.add(name, block, format.Passage{Defines: []string{name}})
	case "locals":
		for _, it := range block.members() {
			w.define(w.folder+" local."+it.name, it)
		}
	case "variable":
		name := w.folder + " var." + block.label(0)
		for _, it := range block.members() {
			// A type matters only if it gives defaults.
			if it.name == "default" || it.name == "type" && strings.Contains(scan.Join(it.value), "optional") {
				w.define(name, it)
			}
		}
	case "output":
		for _, it := range block.members() {
			if it.name == "value" {
				w.define(output+block.label(0), it)
			}
		}
	}
}

func (w *walker) resource(block item) {
	resourceType := block.label(0)
	name := w.folder + " " + resourceType + "." + block.label(1)
	isPolicy := strings.HasSuffix(resourceType, "_manifest") && strings.Contains(scan.Join(block.value), "NetworkPolicy")
	isFirewall := isFirewallType(resourceType) || isPolicy
	if isFirewall {
		// Even a group without rules is a firewall: it admits nothing.
		w.add(name, item{line: block.line}, format.Passage{Firewall: true})
	}
	for _, it := range block.members() {
		switch {
		case isFirewall && isBookkeeping(resourceType, it.name):
		case isFirewall:
			w.add(name, it, format.Passage{Firewall: true})
		case it.name == "count" || it.name == "for_each":
			w.add(name, it, format.Passage{Defines: definition(name, "")})
		case it.name != "tags" && it.name != "description":
			w.firewallWithin(name, it)
			w.add(name, it, format.Passage{Defines: definition(name, it.name)})
		}
	}
}

// firewallWithin adds the rules that a resource of another kind has in an argument, or further down in a block.
func (w *walker) firewallWithin(owner string, it item) {
	name := it.name
	if name == "dynamic" {
		name = it.label(0)
	}
	if name == "tags" || name == "description" {
		return
	}
	runsNetfilter := func(t scan.Token) bool { return scan.RunsNetfilter(t.Text) }
	if isFirewallArgument(name) || slices.ContainsFunc(it.value, runsNetfilter) {
		w.add(owner, it, format.Passage{Firewall: true})
		return
	}
	for _, member := range it.members() {
		w.firewallWithin(owner, member)
	}
}

func (w *walker) module(block item) {
	name := w.folder + " module." + block.label(0)
	arguments := block.members()
	source := sourceOf(arguments)
	if strings.HasPrefix(source, ".") {
		w.localModule(name, path.Join(w.folder, source), arguments)
		return
	}
	w.remoteModule(name, isFirewallType(source) || isFirewallType(block.label(0)), arguments)
}

func sourceOf(arguments []item) string {
	at := slices.IndexFunc(arguments, func(it item) bool { return it.name == "source" })
	if at < 0 {
		return ""
	}
	return shorten(scan.Unquote(scan.Join(arguments[at].value)))
}

// localModule adds a call of a module in the repository, whose own files show which arguments reach a firewall.
func (w *walker) localModule(name, folder string, arguments []item) {
	for _, it := range arguments {
		switch it.name {
		case "source", "count", "for_each":
			w.add(name, it, format.Passage{Defines: []string{callOf(folder)}, Uses: []string{callOf(w.folder)}})
		default:
			w.define(folder+" var."+it.name, it)
		}
	}
}

// callOf names the calls of the module in a folder. Each firewall in it depends on them.
func callOf(folder string) string { return folder + " call" }

// remoteModule adds a call of a module that may be elsewhere, so that only names tell what it does.
func (w *walker) remoteModule(name string, isFirewall bool, arguments []item) {
	for _, it := range arguments {
		if isBookkeeping("", it.name) {
			continue
		}
		if isFirewall {
			w.add(name, it, format.Passage{Firewall: true})
			continue
		}
		w.firewallWithin(name, it)
		if scan.ContainsAny(it.name, "cidr", "subnets", "address") {
			// The module's outputs may pass these addresses on, and its source may be this very repository.
			w.add(name, it, format.Passage{Defines: append(definition(input+it.name, ""), name)})
		}
	}
}

func (w *walker) terragrunt(top []item) {
	source := ""
	for _, it := range top {
		if it.name == "terraform" {
			source = sourceOf(it.members())
		}
	}
	for _, it := range top {
		switch {
		case it.name == "locals":
			for _, local := range it.members() {
				w.define(w.folder+" local."+local.name, local)
				w.define(input+local.name, local)
			}
		case it.name == "inputs":
			w.inputs(it, isFirewallType(source) || isFirewallType(path.Base(w.folder)))
		case it.name == "terraform" && isFirewallType(source):
			w.add("source", it, format.Passage{Firewall: true})
		}
	}
}

func (w *walker) inputs(inputs item, isFirewall bool) {
	arguments := inputs.members()
	if !inputs.isObject() {
		// The inputs are merged from several objects.
		for _, t := range inputs.value {
			if t.Text == "(" {
				arguments = append(arguments, item{value: t.Inner}.members()...)
			}
		}
		if isFirewall {
			w.add("inputs", inputs, format.Passage{Firewall: true})
		}
	}
	w.remoteModule("inputs", isFirewall, arguments)
	for _, it := range arguments {
		w.define(input+it.name, it)
	}
}

// define adds the value of a name, member by member if it is an object.
func (w *walker) define(name string, it item) {
	name = shorten(name)
	if !it.isObject() {
		w.add(name, it, format.Passage{Defines: definition(name, "")})
		return
	}
	for _, member := range it.members() {
		if member.name != "description" {
			w.add(name, member, format.Passage{Defines: definition(name, member.name)})
		}
	}
}

// add adds the passages of an item, with the role that the head gives them.
func (w *walker) add(owner string, it item, head format.Passage) {
	value := withoutRemarks(it.value)
	expression := scan.Join(value)
	head.Line = it.line
	head.Key = owner + " " + it.name + " " + it.label(0)
	head.Uses = append(head.Uses, namesIn(w.folder, expression)...)
	head.Refs = filesIn(expression)
	if head.Firewall {
		head.Uses = append(head.Uses, callOf(w.folder))
	}
	w.values = append(w.values, scan.Passages(head, value))
}

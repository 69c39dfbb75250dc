package ansible

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/outline"
	"github.com/fddiff/fddiff/internal/format/kit/rulelines"
)

// An effect tells when a task matters: always, or if the firewall depends on one of some names.
// The conditions of a block and the hosts of a play matter whenever one of their tasks does.
type effect struct {
	firewall bool
	defines  []string
}

func (e *effect) include(other effect) {
	e.firewall = e.firewall || other.firewall
	e.defines = append(e.defines, other.defines...)
}

// addTasks adds a list of tasks or of plays.
func (c *collector) addTasks(list *outline.Node) (all effect) {
	for _, item := range list.Entries() {
		if item.IsItem {
			all.include(c.addTask(item))
		}
	}
	return all
}

func (c *collector) addTask(item *outline.Node) (e effect) {
	t := parseTask(item)
	switch {
	case item.Child("hosts") != nil || item.Child("block") != nil:
		return c.addGroupOfTasks(item, t)
	case t.module == nil:
		return e
	}
	model := format.Passage{}
	switch t.module.Key {
	case "set_fact":
		c.addVariables(t.module)
		for _, variable := range t.module.Children {
			e.include(effect{isFirewallVariable(variable.Key), []string{variable.Key, variable.Key + ".*"}})
		}
		c.addControl(t.control, e)
		return e
	case "include_role", "import_role":
		role := t.module.Text("name")
		e = effect{rulelines.NamesFirewall(role + " " + t.module.Text("tasks_from")), []string{roleName(role)}}
		c.takeVariables(&t, e)
	case "include", "include_tasks", "import_tasks", "import_playbook", "include_vars":
		file := cmp.Or(t.module.Text("file"), t.module.Value, t.module.Text(""))
		e = effect{rulelines.NamesFirewall(path.Base(file)), []string{tasksName(c.role, file)}}
		t.module.Key = "include"
		c.takeVariables(&t, e)
	default:
		e.firewall = t.changesFirewall()
		if e.firewall && writesFile(t.module.Key) {
			model.Uses, model.Refs = c.sources(t)
			t.module = t.module.Without("owner", "group", "mode", "backup", "validate")
		}
	}
	if result := item.Text("register"); result != "" {
		e.defines = append(e.defines, resultName(c.role, result))
	}
	if e.firewall || len(e.defines) > 0 {
		model.Firewall, model.Defines = e.firewall, e.defines
		c.add(t.module.Without("comment", "description", "tags"), model)
		c.addControl(t.control, e)
	}
	return e
}

// addGroupOfTasks adds a play or a block.
func (c *collector) addGroupOfTasks(item *outline.Node, t task) (e effect) {
	c.addVariables(item.Child("vars"))
	for _, entry := range item.Children {
		switch entry.Key {
		case "block", "rescue", "always", "pre_tasks", "tasks", "post_tasks", "handlers":
			e.include(c.addTasks(entry))
		case "roles":
			e.include(c.addRoles(entry))
		}
	}
	c.addControl(t.control.Without("vars"), e)
	return e
}

// addControl adds the keywords of a task. If it matters, so does whatever includes its file or applies its role.
func (c *collector) addControl(control *outline.Node, e effect) {
	if !e.firewall && len(e.defines) == 0 {
		return
	}
	link := format.Passage{Line: control.Line, Firewall: e.firewall, Defines: e.defines, Uses: []string{tasksName(c.role, c.path)}}
	if c.role != "" {
		link.Uses = append(link.Uses, roleName(c.role))
	}
	if len(e.defines) > mostNames {
		link.Firewall, link.Defines = true, nil
	}
	c.add(control, link)
}

// mostNames bounds the names that each passage of one task defines. A task with more is taken to matter.
const mostNames = 1000

// takeVariables makes definitions of the variables that a task hands to a role or a file, unless they all go to a firewall.
func (c *collector) takeVariables(t *task, e effect) {
	if e.firewall {
		return
	}
	c.addVariables(t.control.Child("vars"))
	t.control = t.control.Without("vars")
}

// addRoles adds the roles of a play, or those that a role depends on.
func (c *collector) addRoles(list *outline.Node) (all effect) {
	for _, item := range list.Entries() {
		role := cmp.Or(item.Value, item.Text("role"), item.Text("name"))
		e := effect{rulelines.NamesFirewall(path.Base(role)), []string{roleName(role)}}
		entry := item.Without("role", "name", "tags", "become")
		entry.Value = role
		if !e.firewall {
			c.addVariables(entry.Without("when", "vars"))
			c.addVariables(entry.Child("vars"))
			entry.Children = slices.DeleteFunc(entry.Children, func(n *outline.Node) bool { return n.Key != "when" })
		}
		c.addControl(entry, e)
		all.include(e)
	}
	return all
}

// sources returns the files that a task installs. One whose name is known is used by that name, so that an edit to its
// comments is no change and its variables are followed. For the others there are only patterns.
func (c *collector) sources(t task) (uses []string, refs []format.Ref) {
	for _, source := range t.expand("src") {
		role := c.role
		if other := roleOf(source); other != "" {
			role = other
		}
		uses = append(uses, fileName(role, source), fileName("", source))
		ref := format.Ref{Pattern: source}
		if strings.HasSuffix(source, "/") {
			ref.Pattern += "*"
		}
		if isTellingPattern(ref) {
			refs = append(refs, ref)
		}
	}
	for _, pattern := range t.control.Child("loop").Values() {
		ref := format.Ref{Pattern: pattern}
		if strings.Contains(pattern, "*") && isTellingPattern(ref) {
			refs = append(refs, ref)
		}
	}
	return uses, refs
}

// isTellingPattern reports whether a reference has a wildcard, and yet would not fit every template.
func isTellingPattern(ref format.Ref) bool {
	return format.IsGlob(ref.Name()) && !ref.MayFit("any/any.j2") && !ref.MayFit("any/any.conf.j2") && !ref.MayFit("any/any.conf")
}

package ansible

import (
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/outline"
	"github.com/fddiff/fddiff/internal/format/kit/rulelines"
)

// isFirewallVariable reports whether a variable is named as a firewall's setting. The role that uses it may be elsewhere.
func isFirewallVariable(name string) bool {
	for _, ending := range []string{"_version", "_package", "_packages", "_pkg", "_pkgs"} {
		if strings.HasSuffix(name, ending) {
			return false
		}
	}
	return rulelines.NamesFirewall(name)
}

func (c *collector) addVariables(mapping *outline.Node) {
	if mapping == nil {
		return
	}
	for _, variable := range mapping.Sorted() {
		if variable.IsItem {
			c.addVariables(variable)
		} else if variable.Key != "" {
			c.addVariable(variable, "")
		}
	}
}

// addVariable adds a variable, whose owner is the host or group that an inventory gives it to.
func (c *collector) addVariable(variable *outline.Node, owner string) {
	name := variable.Key
	whole := format.Passage{Key: owner, Firewall: isFirewallVariable(name), Defines: []string{name, name + ".*"}}
	if len(variable.Children) == 0 || variable.Children[0].Key == "" {
		c.add(variable, whole)
		return
	}
	c.add(&outline.Node{Line: variable.Line, Key: name, Value: variable.Value}, whole)
	for _, entry := range variable.Sorted() {
		c.add(entry, format.Passage{Key: ".", Firewall: whole.Firewall, Defines: []string{name, name + "." + entry.Key}})
	}
}

// addGroups adds the groups of an inventory in YAML.
func (c *collector) addGroups(groups *outline.Node) {
	for _, group := range groups.Entries() {
		for _, host := range group.Child("hosts").Entries() {
			c.addMember(group.Key, host.Key, host.Line, nil)
			for _, variable := range host.Sorted() {
				c.addVariable(variable, host.Key)
			}
		}
		for _, variable := range group.Child("vars").Entries() {
			c.addVariable(variable, group.Key)
		}
		for _, child := range group.Child("children").Entries() {
			c.addMember(group.Key, child.Key, child.Line, []string{groupName(child.Key)})
		}
		c.addGroups(group.Child("children"))
	}
}

func (c *collector) addMember(group, member string, line int, uses []string) {
	defines := []string{groupName(group), groupName("all")}
	c.passages = append(c.passages, format.Passage{Line: line, Key: group + " " + member, Defines: defines, Uses: uses})
}

// addINI adds the groups and variables of an inventory in the INI form.
func (c *collector) addINI(file *format.File) {
	group, section := "ungrouped", ""
	for i, line := range text.Lines(file.Data) {
		line = rulelines.Plain(line)
		switch {
		case line == "" || line[0] == '#' || line[0] == ';':
		case line[0] == '[':
			group, section, _ = strings.Cut(strings.Trim(line, "[]"), ":")
		case section == "vars":
			name, value, _ := strings.Cut(line, "=")
			value = outline.Unquote(strings.TrimSpace(value))
			c.addVariable(&outline.Node{Line: i + 1, Key: strings.TrimSpace(name), Value: value}, group)
		case section == "children":
			c.addMember(group, line, i+1, []string{groupName(line)})
		default:
			host, settings, _ := strings.Cut(line, " ")
			c.addMember(group, host, i+1, nil)
			for _, variable := range arguments(settings, i+1) {
				c.addVariable(variable, host)
			}
		}
	}
}

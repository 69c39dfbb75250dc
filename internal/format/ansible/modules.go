package ansible

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/outline"
	"github.com/fddiff/fddiff/internal/format/kit/rulelines"
)

// A task has its module and its keywords in one spelling, whichever of Ansible's forms it was written in.
type task struct {
	// module has the module's short name as its key, and the arguments as its children. It is nil for a block or a play.
	module *outline.Node
	// control holds the keywords that decide whether, where and with what the module runs.
	control *outline.Node
}

// isControl reports whether a keyword can change what a task does to a host.
func isControl(key string) bool {
	switch key {
	case "when", "loop", "loop_control", "vars", "delegate_to", "run_once", "environment", "notify", "module_defaults", "hosts":
		return true
	}
	return false
}

func isIdleKeyword(key string) bool {
	switch key {
	case "", "name", "tags", "register", "changed_when", "failed_when", "ignore_errors", "ignore_unreachable", "no_log", "check_mode",
		"diff", "until", "retries", "delay", "listen", "async", "poll", "throttle", "timeout", "any_errors_fatal", "collections",
		"connection", "remote_user", "delegate_facts", "debugger", "args", "block", "rescue", "always":
		return true
	}
	return strings.HasPrefix(key, "become") || strings.HasPrefix(key, "sudo")
}

func parseTask(item *outline.Node) task {
	t := task{control: &outline.Node{Line: item.Line}}
	for _, entry := range item.Children {
		keyword := *entry
		if lookup, isLoop := strings.CutPrefix(keyword.Key, "with_"); isLoop {
			keyword.Key, keyword.Tag = "loop", strings.TrimPrefix(lookup, "items")
		}
		switch {
		case keyword.Key == "loop_control" && len(keyword.Without("label").Children) == 0:
		case keyword.Key == "notify":
			// Handlers are often renamed, so it matters only that there is one.
			t.control.Children = append(t.control.Children, &outline.Node{Line: keyword.Line, Key: keyword.Key})
		case isControl(keyword.Key):
			t.control.Children = append(t.control.Children, &keyword)
		case !isIdleKeyword(keyword.Key) && t.module == nil:
			t.module = parseModule(keyword, item.Child("args"))
		}
	}
	return t
}

func parseModule(module outline.Node, args *outline.Node) *outline.Node {
	if module.Key == "action" || module.Key == "local_action" {
		module.Key, module.Value, _ = strings.Cut(cmp.Or(module.Text("module"), module.Value), " ")
	}
	module.Key = module.Key[strings.LastIndexByte(module.Key, '.')+1:]
	module.Children = slices.Concat(module.Children, args.Entries())
	if !runsCommand(module.Key) && strings.Contains(module.Value, "=") {
		module.Children = append(module.Children, arguments(module.Value, module.Line)...)
		module.Value, module.IsBlock = "", false
	}
	return &module
}

var argument = lazy.Regexp(`(?:"[^"]*"|'[^']*'|\{\{[^{}]*\}\}|\S)+`)

// arguments splits a text such as "rule=allow port=22". A word without a name is a node without a key.
func arguments(text string, line int) (nodes []*outline.Node) {
	for _, word := range argument().FindAllString(text, -1) {
		key, value, found := strings.Cut(word, "=")
		if !found {
			key, value = "", word
		}
		nodes = append(nodes, &outline.Node{Line: line, Key: key, Value: outline.Unquote(value)})
	}
	return nodes
}

func runsCommand(module string) bool {
	return slices.Contains([]string{"command", "shell", "raw", "script", "win_shell", "win_command"}, module)
}

func writesFile(module string) bool {
	return slices.Contains([]string{"copy", "template", "lineinfile", "blockinfile", "replace", "file", "assemble", "ini_file", "get_url",
		"synchronize", "xml"}, module)
}

var cloudModule = lazy.Regexp(`security_?group|^ec2_group$|_nacl$|network_acl|_acls?(_interfaces)?$|^(pf|opn)sense_(rule|alias|nat)`)

// changesFirewall reports whether a task does a firewall's work.
func (t task) changesFirewall() bool {
	module := t.module
	switch name := module.Key; {
	case strings.HasSuffix(name, "_info") || strings.HasSuffix(name, "_facts") || module.Value == "" && len(module.Children) == 0:
		return false
	case runsCommand(name) || strings.HasSuffix(name, "os_config") || name == "cron":
		return t.hasRules() || name == "script" && rulelines.NamesFirewall(module.Value)
	case writesFile(name):
		isFolder := module.Text("state") == "directory"
		return !isFolder && slices.ContainsFunc(t.expand("dest", "path", "name"), rulelines.NamesFirewall) || t.hasRules()
	case name == "service" || name == "systemd" || name == "systemd_service" || name == "sysvinit":
		isRestart := strings.HasPrefix(module.Text("state"), "re") && module.Child("enabled") == nil
		return !isRestart && slices.ContainsFunc(t.expand("name"), rulelines.NamesFirewall)
	case name == "uci":
		return slices.ContainsFunc(module.Values(), rulelines.NamesFirewall)
	default:
		return rulelines.NamesFirewall(name) || cloudModule().MatchString(name)
	}
}

// hasRules reports whether the arguments have a firewall command or a rule.
func (t task) hasRules() bool {
	values := t.module.Values()
	if argv := t.module.Child("argv"); argv != nil {
		values = append(values, strings.Join(argv.Values(), " "))
	}
	for _, value := range t.withItems(values) {
		// A command whose options all come from a variable is taken to change something.
		value = openCommand().ReplaceAllString(value, "iptables -F ")
		if slices.ContainsFunc(rulelines.Statements(strings.Split(value, "\n")), func(s rulelines.Statement) bool { return s.IsRule }) {
			return true
		}
	}
	return false
}

var openCommand = lazy.Regexp(`^(\S*/)?(ip6?tables|nft|ufw|ipset|firewall-cmd)( --permanent)? \{\{`)

// expand returns what some arguments may be, over all the turns of the task's loop.
func (t task) expand(keys ...string) []string {
	var values []string
	for _, key := range keys {
		if value := t.module.Text(key); value != "" {
			values = append(values, value)
		}
	}
	return t.withItems(values)
}

var itemPlaceholder = lazy.Regexp(`\{\{ ?item\b[^}]*\}\}`)

// expansionBudget bounds the bytes that a task's loop may make of its arguments.
const expansionBudget = 1 << 16

func (t task) withItems(values []string) []string {
	items := t.control.Child("loop").Values()
	expanded, budget := slices.Clone(values), expansionBudget
	for _, value := range values {
		at := itemPlaceholder().FindStringIndex(value)
		for i := 0; at != nil && i < len(items) && budget > 0; i++ {
			expanded = append(expanded, value[:at[0]]+items[i]+value[at[1]:])
			budget -= len(value) + len(items[i])
		}
	}
	return expanded
}

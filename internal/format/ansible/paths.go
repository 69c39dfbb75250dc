package ansible

import (
	"path"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/outline"
)

func isTemplate(file string) bool {
	return strings.HasSuffix(file, ".j2") || strings.HasSuffix(file, ".jinja2") ||
		outline.InFolder(file, "/templates/") && outline.InFolder(file, "/roles/")
}

func holdsVariables(file string) bool {
	if outline.InFolder(file, "/group_vars/") || outline.InFolder(file, "/host_vars/") {
		return true
	}
	return outline.IsYAML(file) && (outline.InFolder(file, "/vars/") || outline.InFolder(file, "/defaults/"))
}

// isSettingsName reports whether YAML is named as the files are that playbooks load with vars_files.
func isSettingsName(base string) bool {
	return strings.Contains(base, "vars") || strings.Contains(base, "variables") || strings.Contains(base, "vault") ||
		strings.HasPrefix(base, "secrets.") || base == "config.yml" || base == "default.config.yml" || base == "settings.yml"
}

func isInventory(file string) bool {
	base := path.Base(file)
	extension := path.Ext(base)
	if extension != "" && extension != ".ini" && extension != ".cfg" && !outline.IsYAML(base) || strings.HasSuffix(file, "etc/hosts") {
		return false
	}
	switch base[:len(base)-len(extension)] {
	case "hosts", "inventory", "production", "staging":
		return true
	}
	return outline.InFolder(file, "/inventory/") || outline.InFolder(file, "/inventories/") || path.Base(path.Dir(file)) == "hosts"
}

// roleOf returns the name of the role that a file belongs to, or "".
func roleOf(file string) string {
	if !outline.InFolder(file, "/roles/") {
		return ""
	}
	for _, folder := range []string{"/tasks/", "/handlers/", "/templates/", "/files/", "/meta/", "/defaults/", "/vars/"} {
		if before, _, found := strings.Cut(file, folder); found {
			return path.Base(before)
		}
	}
	return ""
}

// Beside the names of variables, passages share names for other things. The prefixes keep them apart.

func groupName(group string) string { return "group:" + group }
func roleName(role string) string   { return "role:" + path.Base(role) }

// tasksName stands for what includes a file of tasks, which the firewall tasks in the file depend on.
func tasksName(role, file string) string { return "tasks:" + role + "/" + path.Base(file) }

// fileName stands for the content of a template or of a file that is copied.
func fileName(role, file string) string {
	return "file:" + role + "/" + strings.TrimSuffix(path.Base(file), ".j2")
}

// resultName stands for a registered result. Names such as "result" are used again and again, so it is local to a role.
func resultName(role, variable string) string { return "result:" + role + "/" + variable }

// anySecret stands for the content of a vault, whose variables are by custom named vault_*.
const anySecret = "vault_*"

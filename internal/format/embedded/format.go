// Package embedded recognises firewall commands and rules within files of any other kind, such as Dockerfiles and manifests of Puppet.
package embedded

import (
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/rulelines"
)

// Format is the last resort. It claims no evidence, so any other format gets a file first.
type Format struct{}

func (Format) Name() string                   { return "embedded" }
func (Format) Wants(string) bool              { return false }
func (Format) Refs(*format.File) []format.Ref { return nil }

func (Format) Sniff(file *format.File) format.Claim {
	if format.IsProse(file.Path) || format.IsMedia(file.Path) || isNotice(file.Base()) {
		return format.Claim{}
	}
	if isFirewallSettings(file) {
		return format.Claim{
			Likelihood: format.Possible,
			Passages:   func() []format.Passage { return file.EachLine("#") },
			Unread:     "this file is named like a firewall's settings, and is in no format that is read",
		}
	}
	language := languageOf(file.Path)
	if !file.Mentions(rulelines.Words...) && !file.Mentions(language.words...) || file.IsBinary() || isShellScript(file) {
		return format.Claim{}
	}
	lines := text.Lines(file.Data)
	statements := rulelines.Statements(lines)
	language.markBlocks(lines, statements)
	if !slices.ContainsFunc(statements, func(s rulelines.Statement) bool { return s.IsRule }) {
		return format.Claim{}
	}
	return format.Claim{
		Likelihood: format.Possible,
		Passages:   func() []format.Passage { return passages(file, language, lines, slices.Clone(statements)) },
		Unread:     "this file has firewall commands, and is in no format that is read",
	}
}

func passages(file *format.File, language language, lines []string, statements []rulelines.Statement) (passages []format.Passage) {
	isAllRules := language.block == nil && (hasFirewallName(file) || rulelines.AreMostlyRules(statements))
	rulelines.MarkConditions(lines, statements)
	for _, s := range statements {
		model := format.Passage{Firewall: s.IsRule || isAllRules, Defines: assigned(s.Text)}
		if model.Firewall || model.Defines != nil {
			model.Uses = variables(s.Text, language.hasBareVariables)
			passages = append(passages, s.Passages(lines, model)...)
		}
	}
	return passages
}

// hasFirewallName reports whether a file is one such as iptables.d/ssh, which is all firewall whatever its other lines look like.
func hasFirewallName(file *format.File) bool {
	name := path.Base(path.Dir(file.Path)) + "/" + file.Base()
	return format.MayHoldRules(file.Path) && rulelines.NamesFirewall(name) && !strings.HasSuffix(name, "file")
}

// isFirewallSettings reports whether a file has the name of those of CSF, FireHOL or Proxmox, whose lines look like no rules.
func isFirewallSettings(file *format.File) bool {
	name := file.Base()
	isProxmox := strings.HasSuffix(name, ".fw") && file.Mentions("[RULES]", "[OPTIONS]", "[IPSET ", "[group ")
	return isProxmox || slices.Contains([]string{"csf.conf", "csf.allow", "csf.deny", "firehol.conf"}, name)
}

// isNotice reports whether a file is prose by its name, though it has no extension that says so.
func isNotice(base string) bool {
	name, _, _ := strings.Cut(base, ".")
	return slices.Contains([]string{"readme", "changelog", "changes", "news", "todo", "notes", "history", "faq"}, name) &&
		format.MayHoldRules(base)
}

func isShellScript(file *format.File) bool {
	if extension := format.Extension(file.Path); extension == ".sh" || extension == ".bash" {
		return true
	}
	head := file.Head()
	if len(head) == 0 || !strings.HasPrefix(head[0], "#!") {
		return false
	}
	return slices.ContainsFunc(strings.Fields(head[0][2:]), func(word string) bool {
		return slices.Contains([]string{"sh", "bash", "dash", "ash"}, path.Base(word))
	})
}

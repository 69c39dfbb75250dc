package shell

import (
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/rulelines"
	"github.com/fddiff/fddiff/internal/model"
)

var (
	anyShell = lazy.Regexp(`^#! ?\S*(/| )(ba|da|a|k|mk|z)?sh\b|^#!\S*/busybox`)
	// scriptLine fits the lines that a script without a first line for its shell may start with.
	scriptLine = lazy.Regexp(`^\s*((export +|readonly +)?[A-Za-z_]\w*=|` +
		`(sudo +)?\S*\b(ip6?tables(-\w+)*|nft|ipset|modprobe|sysctl|echo) |` +
		`"?\$\{?\w+\}?"? +-|set -|(\.|source) \S|(function +)?\w+ *\(\)|(for|if|while|case) .*\b(do|then|in)\b)`)
	loadsLine = lazy.Regexp(`(^|[\s;&|])((\.|source|sh|bash) +\S|\S*\.sh\b|\./\w)`)
)

// Is reports whether a file is a shell script, whatever it does.
func Is(name string, lines []string) bool {
	if len(lines) > 0 && strings.HasPrefix(lines[0], "#!") {
		switch lines[0] {
		case "#!/bin/sh", "#!/bin/bash", "#!/usr/bin/env bash": // these are common enough to spare the pattern
			return true
		}
		// A template may leave the path of the shell to a placeholder.
		return anyShell().MatchString(lines[0]) || strings.ContainsAny(lines[0], "{<@") && HasName(withoutTemplateEnding(name))
	}
	i := slices.IndexFunc(lines, isCode)
	return HasName(withoutTemplateEnding(name)) || i >= 0 && scriptLine().MatchString(lines[i])
}

func isCode(line string) bool {
	trimmed := strings.TrimSpace(line)
	return trimmed != "" && trimmed[0] != '#' && !model.IsConflictMarker(line)
}

// HasName reports whether a file is named as scripts are.
func HasName(name string) bool {
	return strings.HasSuffix(name, ".sh") || strings.HasSuffix(name, ".bash")
}

// withoutTemplateEnding returns the name of the file that is made from a template, and any other name as it is.
func withoutTemplateEnding(name string) string {
	switch ending := path.Ext(name); ending {
	case ".j2", ".jinja", ".jinja2", ".erb", ".epp", ".tpl", ".tmpl", ".tftpl", ".template", ".in":
		return strings.TrimSuffix(name, ending)
	}
	return name
}

// hasTemplateTags reports whether some code has a statement of Jinja or a tag of ERB, which no shell can read.
func hasTemplateTags(code string) bool {
	return strings.Contains(code, "%") && templateTag().MatchString(code)
}

var templateTag = lazy.Regexp(`\{%[-+]?\s*[a-z]+\b.*%\}|<%[-=#\s].*%>|%\{~? *(if|for) `)

// Loads reports whether any line seems to source or run another script.
func Loads(lines []string) bool { return slices.ContainsFunc(lines, loadsLine().MatchString) }

// Appears reports whether some lines seem to run a command of iptables, nft or ipset that changes the firewall.
func Appears(lines []string) bool { return appearsIn(strings.Join(lines, "\n")) }

func appearsIn(code string) (found bool) {
	if firewallWordIn(code) >= 0 {
		lex(code, func(c rawCommand) { found = found || !c.quoted && runsFirewall(c.words, 0) })
	}
	return found
}

// firewallWords has a piece of each command that this package or package rulelines looks for. Most scripts have none.
var firewallWords = sync.OnceValue(func() *wordSet {
	own := []string{"ROUTING", "TABLES", "IP6T", "$ipt", "{ipt", "$ip6t", "{ip6t", "Nft", "--goto", "-g "}
	own = append(own, "shorewall", "netfilter", "firehol", "/ferm", "/pf.conf") // these are for [managesFirewall]
	return newWordSet(slices.Concat(rulelines.Words, own))
})

// firewallWordIn returns the offset of the first of those words, or -1.
func firewallWordIn(code string) int {
	for at := 0; ; at++ {
		found := firewallWords().index(code[at:])
		if found < 0 {
			return -1
		}
		at += found
		// The word "export" ends as "dport" does, and is in too many scripts.
		if !strings.HasSuffix(code[:at], "ex") {
			return at
		}
	}
}

// otherChange returns a line that changes a firewall with any program, or is a rule in any language, or else "".
func otherChange(code string) string {
	for at := 0; at < len(code); {
		found := firewallWordIn(code[at:])
		if found < 0 {
			break
		}
		start, end := continuedLine(code, at+found)
		line := strings.ReplaceAll(code[start:end], "\\\n", " ")
		if rulelines.ChangesFirewall(line) {
			return line
		}
		at = end
	}
	return ""
}

// continuedLine returns the bounds of the line around an offset, with the lines that backslashes join to it.
func continuedLine(code string, at int) (start, end int) {
	start = strings.LastIndexByte(code[:at], '\n') + 1
	for strings.HasSuffix(code[:start], "\\\n") {
		start = strings.LastIndexByte(code[:start-1], '\n') + 1
	}
	end = at
	for line := range strings.Lines(code[at:]) {
		end += len(line)
		if !strings.HasSuffix(line, "\\\n") {
			break
		}
	}
	return start, end
}

var otherProgram = lazy.Regexp(`\b(ufw|firewall-cmd|firewall-offline-cmd|ebtables|arptables|` +
	`pfctl|ipfw|uci|csf|lokkit|netsh|aws|gcloud|az) `)

// whyUnread tells why a script that has such a line, and no command that is interpreted, is not checked.
func whyUnread(line string) string {
	if found := otherProgram().FindStringSubmatch(line); found != nil {
		return "the script runs " + found[1] + ", which is not read"
	}
	return "the script has firewall rules in a form that is not read"
}

// managesFirewall reports whether some code edits a firewall's files on the host, or starts or stops its service.
func managesFirewall(code string) (found bool) {
	isHosts := func(file string) bool { return strings.Contains(file, "/etc/") && isFirewallFile(file) }
	lex(code, func(c rawCommand) {
		if found || c.quoted {
			return
		}
		found = slices.ContainsFunc(c.redirections, func(r rawRedirection) bool { return r.writes && isHosts(r.target) })
		if words := unwrapped(c.words); len(words) > 0 && slices.ContainsFunc(words, func(w string) bool { return firewallWordIn(w) >= 0 }) {
			found = found || changesService(words) || slices.ContainsFunc(editedFiles(programOf(words[0]), words[1:]), isHosts)
		}
	})
	return found
}

// runsFirewall reports whether a command, as it is written, seems to change the rules of iptables, nft or ipset.
func runsFirewall(words []string, depth int) bool {
	words = unwrapped(words)
	if len(words) == 0 || isDeclaration(words[0]) || words[0] == "for" || onlyMentions(programOf(words[0])) {
		return false
	}
	// A function or a program such as ssh may be given the command as its arguments, or as one of them.
	for i, word := range words[:min(len(words), 12)] {
		inner := unquoted(word)
		if changesRules(firewallProgramOf(word), words[i+1:], i == 0) {
			return true
		}
		if i > 0 && depth < maxQuoteDepth && strings.Contains(inner, " ") && firewallWordIn(inner) >= 0 && startsFirewall(inner, depth+1) {
			return true
		}
	}
	return isRule(words)
}

// startsFirewall is like runsFirewall for a quoted text. That may be a sentence, so the program has to come first in a command.
func startsFirewall(code string, depth int) (found bool) {
	lex(code, func(c rawCommand) {
		words := unwrapped(c.words)
		found = found || len(words) > 0 && firewallProgramOf(words[0]) != "" && runsFirewall(words, depth)
	})
	return found
}

var messageName = lazy.Regexp(`(?i)^_*(die|fatal|fail|warn|err|info|notice|debug|say|usage|log$|log_|log[a-z]*[ro]$)|` +
	`echo|print|msg|message`)

// onlyMentions reports whether a program does not run what its arguments say.
func onlyMentions(program string) bool {
	return mayNameFirewall(program) ||
		program == "[" || program == "[[" || program == "test" || program == ":" || program == "read" || program == "alias" ||
		!isFirewallProgram(program) && messageName().MatchString(program)
}

// firewallProgramOf returns "iptables", "restore", "nft" or "ipset" for a word that is such a program, or a variable named after one.
func firewallProgramOf(word string) string {
	name := programOf(word)
	if strings.HasPrefix(name, "$") {
		name = strings.ToLower(name)
	} else if !isFirewallProgram(name) {
		return ""
	}
	switch has := func(part string) bool { return strings.Contains(name, part) }; {
	case has("save"), has("script"):
		return ""
	case has("ipset"):
		return "ipset"
	case !has("ipt") && !has("ip6t") && !has("ip4t") && has("nft"):
		return "nft"
	case !has("ipt") && !has("ip6t") && !has("ip4t") && !has("tables"):
		return ""
	case has("restore"), has("apply"):
		return "restore"
	}
	return "iptables"
}

// changesRules reports whether a firewall program's arguments may change anything. isCommand says that the program certainly is run.
func changesRules(program string, args []string, isCommand bool) bool {
	if program == "" || program == "restore" {
		return program != "" && (isCommand || len(args) < 3)
	}
	hasVariable := false
	for _, arg := range args {
		arg = unquoted(arg)
		verb, _, _ := strings.Cut(arg, " ")
		switch {
		case program == "iptables" && isEditingOption(verb), program != "iptables" && slices.Contains(editingVerbs, verb):
			return true
		case slices.Contains(listingVerbs, verb), program == "iptables" && strings.HasPrefix(verb, "-") &&
			strings.ContainsAny(verb, "LSC"):
			return false
		}
		hasVariable = hasVariable || strings.HasPrefix(arg, "$") || strings.HasPrefix(arg, "{{") || strings.HasPrefix(arg, "<%")
	}
	return hasVariable && isCommand
}

var (
	editingVerbs = strings.Fields(`add insert replace delete destroy flush create rename del swap restore include table
		-f --file -N -A -D -X -F -W -R -E --add --create --del --destroy --flush --swap --restore`)
	listingVerbs = strings.Fields(`list save test get monitor describe --list --list-rules --check --version --help -V -h -L`)
)

// isEditingOption reports whether a word is a command of iptables that changes a chain.
func isEditingOption(word string) bool {
	switch word {
	case "--append", "--insert", "--delete", "--replace", "--policy", "--new-chain", "--new", "--delete-chain", "--flush",
		"--rename-chain":
		return true
	}
	letters, isOption := strings.CutPrefix(word, "-")
	letters = strings.TrimLeft(letters, "vw")
	isCommand := isOption && letters != "" && strings.IndexByte("AIDRPNXFE", letters[0]) >= 0
	return isCommand && (len(letters) == 1 || isBuiltInChain(letters[1:]))
}

func isBuiltInChain(word string) bool {
	return word == "INPUT" || word == "OUTPUT" || word == "FORWARD" || word == "PREROUTING" || word == "POSTROUTING"
}

// isRule reports whether some words are those of iptables, whatever the program is called.
func isRule(words []string) bool {
	i := slices.IndexFunc(words, isEditingOption)
	if i < 0 || i+1 == len(words) || otherProgram().MatchString(programOf(words[0])+" ") {
		return false
	}
	isTarget := func(word string) bool { return word == "-j" || word == "-g" || word == "--jump" || word == "--goto" }
	adds := slices.Contains([]string{"-A", "-I", "--append", "--insert"}, words[i])
	jump := slices.IndexFunc(words[i:len(words)-1], isTarget)
	// A compiler's or a build tool's -I and -j are followed by a path and a number.
	return isBuiltInChain(unquoted(words[i+1])) ||
		adds && jump > 0 && !strings.ContainsAny(words[i+1], "/.") && strings.Trim(words[i+jump+1], "0123456789") != ""
}

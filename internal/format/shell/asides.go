package shell

import (
	"maps"
	"path"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/rulelines"
	"github.com/fddiff/fddiff/internal/model"
)

// An aside that differs makes a report incomplete, so only what may affect traffic is set aside.
const (
	rivalsTopic   = "commands of other firewall programs"
	settingsTopic = "kernel settings"
	commandsTopic = "other commands"
	programsTopic = "programs that are not read"
	filesTopic    = "the files that the script writes"
	madeTopic     = "the making of files that the rules take values from"
	sourcedTopic  = "what a file that is not at hand is given"
)

// setAside notes something that the live worlds do, and that is not known to do a firewall's work.
func (sh *shell) setAside(topic, what string) { sh.asides = append(sh.asides, sh.aside(topic, what)) }

// setAsideWithReason notes something that may well do a firewall's work.
func (sh *shell) setAsideWithReason(topic, what, reason string) {
	aside := sh.aside(topic, what)
	aside.Reason, aside.Minor = reason, false
	sh.asides = append(sh.asides, aside)
}

func (sh *shell) aside(topic, what string) model.Aside {
	what = strings.ReplaceAll(what, sh.text("0"), "$0")
	// That the script may have given up earlier, for some other reason, says nothing about this command.
	when := sh.simplified(sh.live, sh.not(sh.failed))
	return model.Aside{Topic: topic, Key: sh.readable(what) + " when " + sh.fingerprint(when), Source: sh.at, Minor: true}
}

var (
	changesNetwork  = lazy.Regexp(` (add|del|delete|set|change|replace|flush|up|down|apply|modify|setconf|syncconf)\b`)
	publishesPorts  = lazy.Regexp(`^(docker|podman) (network |.* (-p|-P|--publish|--net|--network)\b)`)
	runsWhatItFinds = lazy.Regexp(` -exec(dir)? (sudo )?(\{\}|\S*\b(ba|da)?sh |env )`)
	loadsSettings   = lazy.Regexp(` (-\w*p|--load|--system)|[^\x00-\x7f]`)
)

// noteCommand sets aside a command that is not interpreted, if it may affect traffic. identity also has the command's input.
func (sh *shell) noteCommand(args []string, identity string) {
	name := path.Base(args[0])
	line := strings.Join(append([]string{name}, args[1:]...), " ")
	isService := isAmong(name, serviceTools) || strings.Contains(args[0], "/init.d/")
	for _, file := range editedFiles(name, args[1:]) {
		aside := sh.aside(madeTopic, identity)
		aside.Reason = "runs " + name + " to make a file that the rules take values from"
		sh.made[path.Base(sh.readable(file))] = append(sh.made[path.Base(sh.readable(file))], aside)
	}
	sh.noteLandmark(strings.Join(args, " "))
	isCaptured := sh.streams["1"] != nil && sh.streams["1"].path == ""
	switch {
	case isAmong(name, rivals), otherProgram().MatchString(name+" ") && rulelines.ChangesFirewall(line):
		sh.noteRival(name, identity, "runs "+name+", which is not read")
	case isService && firewallName().MatchString(sh.readable(line)):
		sh.noteRival(name, identity, "starts or stops a firewall service, whose rules are not read")
	case name == "run-parts", name == "find" && runsWhatItFinds().MatchString(line):
		sh.setAsideWithReason(programsTopic, identity+sh.digestOfFolders(args[1:]), "runs the programs of a folder, which are not followed")
	case name == "sysctl":
		if networkSetting().MatchString(line) || loadsSettings().MatchString(line) {
			sh.setAside(settingsTopic, identity)
		}
	case isAmong(name, networkTools):
		if !isCaptured || changesNetwork().MatchString(line) {
			sh.noteNetworkCommand(name, identity)
		}
	case isService && networkService().MatchString(line), publishesPorts().MatchString(line),
		isAmong(name, moduleTools) && networkModule().MatchString(line), editsNetworkFile(name, args[1:]):
		sh.noteNetworkCommand(name, identity)
	case !isService && !mayNameFirewall(name) && !isAmong(name, unrelatedTools):
		sh.noteUnknownProgram(args, identity)
	}
}

// digestOfFolders returns a text that changes with the files in the folders that some arguments name.
func (sh *shell) digestOfFolders(args []string) (all string) {
	for _, arg := range args {
		if strings.HasPrefix(arg, "-") || isOpaque(arg) {
			continue
		}
		for _, name := range sh.find(globEscaper.Replace(arg) + "/*") {
			if file, err := sh.options.Read(name); err == nil {
				all += " " + path.Base(name) + " " + digest(keyOf(strings.Join(file.Lines, "\n")))
			}
		}
	}
	return all
}

func (sh *shell) noteNetworkCommand(name, identity string) {
	sh.setAside(commandsTopic, identity)
	sh.asides[len(sh.asides)-1].Reason = "runs " + name + ", which can affect traffic but is not modelled"
}

func (sh *shell) noteRival(name, identity, reason string) {
	sh.warnings.Add(sh.at, "rival "+name, "this command is not interpreted, though "+name+" can change the firewall")
	sh.setAsideWithReason(rivalsTopic, identity, reason)
}

// editsNetworkFile reports whether a command may change a file of the firewall or of the network, or a setting in another.
func editsNetworkFile(program string, args []string) bool {
	targets := editedFiles(program, args)
	changesText := func(arg string) bool { return networkSetting().MatchString(arg) || hasRuleText(arg) }
	return slices.ContainsFunc(targets, isNetworkFile) || program == "sed" && len(targets) > 0 && slices.ContainsFunc(args, changesText)
}

func isNetworkFile(file string) bool { return isFirewallFile(file) || networkFile().MatchString(file) }

func isFirewallFile(file string) bool {
	isBookkeeping := strings.HasPrefix(file, "/var/log/") || slices.Contains([]string{".log", ".pid", ".lock"}, path.Ext(file))
	return !isBookkeeping && firewallName().MatchString(file)
}

// editedFiles returns the arguments of a common program that name the files which it changes.
func editedFiles(program string, args []string) (files []string) {
	operands := slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return strings.HasPrefix(arg, "-") })
	switch program {
	case "rm", "mv", "tee", "truncate", "patch", "unlink":
		return operands
	case "cp", "ln", "install", "rsync", "scp":
		// The copy keeps its name if the target is a folder.
		for i := 0; i+1 < len(operands); i++ {
			files = append(files, operands[len(operands)-1], operands[len(operands)-1]+"/"+path.Base(operands[i]))
		}
	case "sed", "perl":
		if len(operands) > 0 && slices.ContainsFunc(args, inPlaceFlag().MatchString) {
			return operands[1:]
		}
	case "curl", "wget", "tar", "unzip":
		for i := 1; i < len(args); i++ {
			if outputFlag().MatchString(args[i-1]) {
				files = append(files, args[i])
			}
		}
		// Unless it is told where, a download is saved under the last name in its address.
		for _, arg := range operands {
			if strings.Contains(arg, "://") && (program == "wget" && files == nil || slices.Contains(files, arg)) {
				files = append(files, path.Base(arg))
			}
		}
	}
	return files
}

var (
	inPlaceFlag = lazy.Regexp(`^-[a-zE]*i|^--in-place`)
	outputFlag  = lazy.Regexp(`^(-\w*[oO]|-[CdP]|--output(-document)?)$`)
	// plainPath fits what a reason may repeat. Anything else could be a line of a file of secrets.
	plainPath = lazy.Regexp(`^(\.{0,2}/[\w./-]{1,80}|[\w./-]{1,80}\.(sh|bash|py|pl|rb))$`)
)

// noteUnknownProgram sets aside a program of which nothing is known, if it is the site's own or is named like a firewall's.
func (sh *shell) noteUnknownProgram(args []string, identity string) {
	program := args[0]
	if _, operands := flagsOf(args[1:], "cem"); isAmong(path.Base(program), interpreters) && len(operands) > 0 {
		program = operands[0]
	} else if !strings.Contains(program, "/") && !HasName(program) && !namedLikeFirewallTool().MatchString(sh.readable(program)) {
		return
	}
	why := "which is not in the repository"
	if len(sh.find(globEscaper.Replace(program))) > 0 {
		why = "which is not a shell script"
	}
	sh.setAsideWithReason(programsTopic, program+" "+identity, "runs "+sh.shownName(program, "a program")+", "+why)
}

var namedLikeFirewallTool = lazy.Regexp(`(?i)tables|netfilter|wall$|firewall|` +
	`(^|[^a-z])(fw\w?|ipt|nft|ipset|ports?|nat|acl|allow|deny|block|unblock|ban|unban|knock\w*|(white|black|block|allow)list)($|[^a-z])`)

// shownName returns the name of a file for a reason. It takes nothing from a variable, whose value may be a secret.
func (sh *shell) shownName(file, otherwise string) string {
	for _, name := range []string{file, path.Base(file)} {
		isName := plainPath().MatchString(name) || namedLikeFirewallTool().MatchString(name) && plainPath().MatchString("/"+name)
		if isName && strings.Contains(sh.at.Text, name) {
			return name
		}
	}
	return otherwise
}

var networkVariable = lazy.Regexp(`(?i)^([a-z0-9]*_)*(\w*ports?|ips?|ip[46]|ipv[46]|\w*nets?|networks?|addr\w*|hosts?|if|ifs|ifaces?|` +
	`interfaces?|tcp\w*|udp\w*|icmp|proto\w*|lan|wan|dmz|nat|fw|firewall|ipt\w*|allow\w*|deny|block\w*|open\w*|trust\w*|rules?)[_=]|` +
	`\d+\.\d+\.\d+\.\d+|[[:xdigit:]]::`)

// noteMissingSource sets aside what a sourced file that is not at hand would see.
func (sh *shell) noteMissingSource(args []string) {
	isFirewalls := namedLikeFirewallTool().MatchString(sh.readable(args[0]))
	var values []string
	for _, name := range slices.Sorted(maps.Keys(sh.frames[0])) {
		for _, v := range sh.frames[0][name] {
			value := name + "=" + v.String() + strings.Join(v.List, " ")
			if syntax.ValidName(name) && name != "PWD" && (isFirewalls || networkVariable().MatchString(value)) {
				values = append(values, value)
			}
		}
	}
	slices.Sort(values)
	reason := "sources " + sh.shownName(args[0], "a file") + ", which is not in the repository"
	sh.setAsideWithReason(sourcedTopic, strings.Join(append(values, args...), "\n"), reason)
	sh.asides[len(sh.asides)-1].Minor = !isFirewalls
}

// A writtenFile holds the asides for what goes into a file, until that is loaded as rules.
type writtenFile struct {
	all, settings []model.Aside
	// hasRules says that a piece of it is a rule. The other pieces may then be the rule's variables.
	hasRules bool
}

// noteWrite sets aside what is written to a file that outlasts the script.
func (sh *shell) noteWrite(file, text string) {
	if networkSetting().MatchString(file) || strings.HasPrefix(file, "/proc/sys/") && isOpaque(file) {
		sh.setAside(settingsTopic, file+" "+text)
		return
	}
	if ofTheKernel().MatchString(file) && !strings.Contains(file, "bin/") || strings.HasPrefix(file, "/var/log/") {
		return
	}
	w, aside := sh.written[file], sh.aside(filesTopic, file+" "+text)
	w.all, w.hasRules = append(w.all, aside), w.hasRules || hasRuleText(sh.spelled(text))
	if strings.Contains(text, "net") && networkSetting().MatchString(text) {
		w.settings = append(w.settings, aside)
	}
	sh.written[file] = w
}

// writtenAsides returns the asides for the written files that may affect traffic.
func (sh *shell) writtenAsides() (asides []model.Aside) {
	for _, file := range slices.Sorted(maps.Keys(sh.written)) {
		if w := sh.written[file]; w.hasRules || isNetworkFile(sh.readable(file)) {
			asides = append(asides, w.all...)
		} else {
			asides = append(asides, w.settings...)
		}
	}
	return asides
}

// madeAsides returns the asides for the commands, such as downloads, that make a file whose unknown content ends up in a rule.
func (sh *shell) madeAsides() (asides []model.Aside) {
	for _, file := range slices.Sorted(maps.Keys(sh.made)) {
		for unknown := range sh.unknownsInRules {
			if strings.Contains(unknown, file) {
				asides = append(asides, sh.made[file]...)
				break
			}
		}
	}
	return asides
}

// hasRuleText reports whether a text has a line that is a rule or a firewall command.
func hasRuleText(text string) bool { return otherChange(text) != "" || appearsIn(text) }

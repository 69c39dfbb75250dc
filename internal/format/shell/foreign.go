package shell

import (
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

var (
	// addsRule fits the arguments of a firewall command.
	addsRule = lazy.Regexp(`(^| )(-[AIPN]|--append|--insert|--policy) \S+ (.* )?(-[jg] |ACCEPT|DROP)|` +
		`^(add|insert) (rule|chain|table|element) |^(-t \w+ )?-[FXN]( \S+)?$`)
	hidesRules = lazy.Regexp(`(^|[\s/;&|"'=(])(ip6?tables(-legacy|-nft)?(-restore)?|nft|ipset)($|[\s;&|"')])`)
)

// refuseHiddenCommands fails if a program that is not interpreted may run a firewall command.
func (sh *shell) refuseHiddenCommands(name string, args []string) {
	all := strings.Join(args, " ")
	if hidesRules().MatchString(all) || addsRule().MatchString(all) || addsRule().MatchString(name+" "+all) {
		advice := "run the firewall's programs directly, or compare the output of iptables-save instead"
		if isOpaque(name) {
			advice = "give its name with --var, as in --var IPT=iptables"
		}
		sh.fail(advice, "this line seems to change the firewall through "+name+", which is not interpreted")
	}
}

// foreign deals with a program that is not interpreted: its output is a placeholder, and its status a condition.
func (sh *shell) foreign(args []string) {
	name := path.Base(args[0])
	if sh.is(output, args[0]) && len(args) == 1 {
		sh.fail("put the commands into the script, or compare the output of iptables-save instead",
			"what this runs is not known: "+args[0])
	}
	if !mayNameFirewall(name) && !isAmong(name, rivals) {
		sh.refuseHiddenCommands(args[0], args[1:])
		if sh.missing.Line != 0 && !isAmong(name, commonTools) && !strings.Contains(args[0], "/") {
			sh.fail("put that file beside the script, or name the folder that stands for / with --root",
				args[0]+" may be defined in the file that "+sh.missing.Position()+" sources, which is not at hand")
		}
	}
	editsInPlace := name == "sed" && slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "-i") })
	command := sh.identify(args, isAmong(name, readers, harmless) && !editsInPlace)
	sh.noteCommand(args, command)
	if sh.streams["1"] != nil && name != "mkdir" {
		sh.print(sh.unknown(command) + "\n")
	}
	sh.setCode("0")
	if !isAmong(name, harmless) {
		sh.setDoubt(command)
	}
}

// identify returns a command's words with all else that its result depends on: its input, and the files that it names.
// Unless it only reads, those files are no longer known afterwards.
func (sh *shell) identify(args []string, onlyReads bool) string {
	command := strings.Join(append([]string{path.Base(args[0])}, args[1:]...), " ")
	// Within a loop that reads lines, a program is taken to leave them alone.
	if in := sh.streams["0"]; in != nil && !in.isRead {
		given := strings.TrimSuffix(sh.content(in), "\n")
		if p, isOutput := sh.placeholderOf(given); isOutput && p.kind == output {
			command = p.text + " | " + command
		} else {
			command += " <<< " + given
		}
		if !mayNameFirewall(path.Base(args[0])) {
			sh.refuseHiddenCommands(args[0], strings.Fields(given))
		}
	}
	for _, arg := range args {
		if slices.Contains(harmless, path.Base(args[0])) || !namesFile().MatchString(arg) || sh.absolute(arg) == sh.text("0") {
			continue
		}
		content := sh.open(arg)
		if content == nil {
			continue
		}
		command += " (" + path.Base(arg) + " is " + digest(sh.readable(sh.content(content))) + ")"
		if !onlyReads && arg != args[0] {
			sh.write(sh.output(arg, false), sh.unknown(arg+" after "+command)+"\n", sh.origin())
		}
	}
	return command
}

var namesFile = lazy.Regexp(`^[\w./+-]*([A-Za-z_]\w*\.[A-Za-z]\w*|/[\w.-]*[A-Za-z][\w.-]*)$|^[A-Za-z_][\w-]{3,}$`)

// setDoubt gives the last command the status that a condition decides.
func (sh *shell) setDoubt(command string) {
	sh.setStatus(sh.ask(command), sh.mark(failure, "status of "+command))
}

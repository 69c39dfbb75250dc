package shell

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
)

// The programs that are not interpreted, by what is known of them.
var (
	// harmless ones change no packet's fate, and are taken to succeed.
	harmless = strings.Fields(`logger mkdir touch chmod chown rm clear tput sync date
		log_daemon_msg log_end_msg log_begin_msg log_action_msg log_action_begin_msg log_action_end_msg log_progress_msg
		log_success_msg log_failure_msg log_warning_msg echo_success echo_failure success failure ebegin eend einfo`)
	// readers only print. Like those that follow them here, they may name a firewall program without running it.
	readers    = strings.Fields(`grep egrep fgrep awk sed cut tr sort uniq head tail wc cat ls basename dirname readlink realpath hostname uname id which type whereis dig host getent lsmod diff cmp pgrep expr seq printf`)
	mentioners = strings.Fields(`modprobe rmmod insmod depmod apt apt-get dpkg yum dnf rpm apk pacman zypper update-alternatives update-rc.d chkconfig
		systemctl service rc-service cp mv ln install tee mail wall`)
	// rivals change the firewall in ways of their own.
	rivals = strings.Fields(`ufw firewall-cmd ebtables ebtables-restore arptables arptables-restore shorewall ferm firehol netfilter-persistent fail2ban-client conntrack tc`)
	others = strings.Fields(`sysctl ip ifconfig route ping curl wget kill killall`)
)

const rivalsTopic = "commands of other firewall programs"

var (
	// addsRule fits the arguments of a firewall command.
	addsRule    = lazy.Regexp(`(^| )(-[AIPN]|--append|--insert|--policy) \S+ (.* )?(-[jg] |ACCEPT|DROP)|^(add|insert) (rule|chain|table|element) |^(-t \w+ )?-[FXN]( \S+)?$`)
	hidesRules  = lazy.Regexp(`(^|[\s/;&|"'=(])(ip6?tables(-legacy|-nft)?(-restore)?|nft|ipset)($|[\s;&|"')])`)
	firewallJob = lazy.Regexp(`(tables|netfilter|firewall|ufw)`)
)

// refuseHiddenCommands fails if a program that is not interpreted may run a firewall command.
func (sh *shell) refuseHiddenCommands(name string, args []string) {
	if all := strings.Join(args, " "); hidesRules().MatchString(all) || addsRule().MatchString(all) || addsRule().MatchString(name+" "+all) {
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
	among := func(lists ...[]string) bool { return slices.Contains(slices.Concat(lists...), name) }
	if sh.is(output, args[0]) && len(args) == 1 {
		sh.fail("put the commands into the script, or compare the output of iptables-save instead", "what this runs is not known: "+args[0])
	} else if !among(harmless, readers, mentioners, rivals) {
		if sh.refuseHiddenCommands(args[0], args[1:]); sh.missing.Line != 0 && !among(others) && !strings.Contains(args[0], "/") {
			sh.fail("put that file beside the script, or name the folder that stands for / with --root",
				args[0]+" may be defined in the file that "+sh.missing.Position()+" sources, which is not at hand")
		}
	}
	command := sh.identify(args, among(readers) && !slices.ContainsFunc(args, func(arg string) bool { return name == "sed" && strings.HasPrefix(arg, "-i") }) || among(harmless))
	switch {
	case among(rivals), among(mentioners) && slices.Contains([]string{"systemctl", "service", "rc-service"}, name) && firewallJob().MatchString(command):
		sh.warnings.Add(sh.at, "rival "+name, "this command is not interpreted, though "+name+" can change the firewall")
		sh.setAside(rivalsTopic, command, false)
	case name == "sysctl":
		sh.setAside("kernel settings", command, true)
	case !among(harmless, readers) && (sh.streams["1"] == nil || sh.streams["1"].path != ""):
		sh.setAside("other commands", command, true)
	}
	if sh.streams["1"] != nil && name != "mkdir" {
		sh.print(sh.unknown(command) + "\n")
	}
	if sh.setCode("0"); !among(harmless) {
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
		if !slices.Contains(slices.Concat(readers, harmless, mentioners), path.Base(args[0])) {
			sh.refuseHiddenCommands(args[0], strings.Fields(given))
		}
	}
	for _, arg := range args {
		if slices.Contains(harmless, path.Base(args[0])) || !namesFile().MatchString(arg) || sh.absolute(arg) == sh.text("0") {
			continue
		} else if content := sh.open(arg); content != nil {
			if command += " (" + path.Base(arg) + " is " + digest(sh.readable(sh.content(content))) + ")"; !onlyReads && arg != args[0] {
				sh.write(sh.output(arg, false), sh.unknown(arg+" after "+command)+"\n", sh.origin())
			}
		}
	}
	return command
}

var namesFile = lazy.Regexp(`^[\w./+-]*([A-Za-z_]\w*\.[A-Za-z]\w*|/[\w.-]*[A-Za-z][\w.-]*)$|^[A-Za-z_][\w-]{3,}$`)

// setDoubt gives the last command the status that a condition decides.
func (sh *shell) setDoubt(command string) {
	sh.setStatus(sh.ask(command), sh.mark(failure, "status of "+command))
}

// setAside notes something that the live worlds do, and that may matter though it is not modelled.
func (sh *shell) setAside(topic, what string, minor bool) {
	sh.asides = append(sh.asides, sh.aside(topic, what, minor))
}

func (sh *shell) aside(topic, what string, minor bool) model.Aside {
	key := strings.ReplaceAll(what, sh.text("0"), "$0")
	return model.Aside{Topic: topic, Key: sh.readable(key) + strconv.Quote(model.Key(sh.test(sh.live))), Source: sh.at, Minor: minor}
}

// noteWrite sets aside what is written to a file that outlasts the script.
func (sh *shell) noteWrite(file, text string) {
	switch {
	case strings.HasPrefix(file, "/proc/") || strings.HasPrefix(file, "/sys/"):
		sh.setAside("kernel settings", file+" "+text, true)
	case !ofTheKernel().MatchString(file) && !strings.HasPrefix(file, "/var/log/"):
		sh.written[file] = append(sh.written[file], sh.aside("the files that the script writes", file+" "+text, true))
	}
}

package shell

import (
	"cmp"
	"path"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/model"
)

// origin returns where the current command stands, with the lines of its values then those that led to it, and those of its conditions.
func (sh *shell) origin() iptables.Origin {
	const most = 24
	uses := slices.Clone(sh.reads[max(len(sh.reads)-most, 0):])
	for i := len(sh.context) - 1; i >= 0 && len(uses) < 2*most; i-- {
		uses = append(uses, sh.context[i])
	}
	for n := range sh.Nodes(sh.live) {
		if len(uses) >= 3*most {
			break
		}
		if !n.IsLeaf() {
			uses = append(uses, sh.askedAt[sh.Level(n)])
		}
	}
	isOwn := func(line model.Source) bool { return line.File == sh.at.File && line.Line == sh.at.Line }
	return iptables.Origin{Source: sh.at, Uses: slices.DeleteFunc(distinct(uses), isOwn)}
}

func (sh *shell) simple(c *syntax.CallExpr) {
	sh.noteUnsetVariables(c)
	args := sh.fields(c.Args...)
	if len(args) == 0 {
		for _, a := range c.Assigns {
			sh.assignment(a)
		}
		// The status is that of the last substitution, if there is one.
		if sh.substituted == nil {
			sh.setCode("0")
		}
		return
	}
	// Variables before a command are for it alone.
	if len(c.Assigns) > 0 {
		frame := map[string][]variable{}
		for _, a := range c.Assigns {
			frame[a.Name.Value] = []variable{{scalar(sh.literal(a.Value)), fdd.Full, sh.origins(a)}}
			frame[exported.of(a.Name.Value)] = []variable{{scalar("on"), fdd.Full, nil}}
		}
		sh.frames = append(sh.frames, frame)
		defer func(outer int) { sh.frames = sh.frames[:min(outer, len(sh.frames))] }(len(sh.frames) - 1)
	}
	for _, f := range sh.functions[args[0]] {
		if sh.narrow(f.when) {
			sh.call(f, args[1:])
			return
		}
	}
	sh.run(args)
}

func (sh *shell) call(f function, args []string) {
	sh.frames = append(sh.frames, map[string][]variable{"@": {{list(args), fdd.Full, distinct(append(slices.Clone(sh.reads), sh.at))}}})
	sh.returning(f.script, &syntax.File{Stmts: []*syntax.Stmt{f.body}})
	sh.frames = sh.frames[:len(sh.frames)-1]
}

// returning runs a function or a sourced file.
func (sh *shell) returning(s *script, program *syntax.File) {
	returned, loops := sh.returned, sh.loops
	sh.returned, sh.loops = fdd.Empty, nil
	sh.returnable++
	defer func() { sh.returnable-- }()
	sh.within([]model.Source{sh.at}, func() { sh.runScript(s, program) })
	sh.live, sh.returned, sh.loops = sh.Or(sh.live, sh.returned), returned, loops
}

// run carries out a command that is no function.
func (sh *shell) run(args []string) {
	if len(args) == 0 {
		sh.setCode("0")
		return
	}
	name := path.Base(args[0])
	if strings.Contains(args[0], "/") && !strings.Contains(args[0], "bin/") || HasName(args[0]) {
		if sh.execute(args[0], "", args[1:]) {
			return
		}
	}
	sh.noteIfNotOnPath(args[0])
	sh.nested(func() {
		rest := args[1:]
		isDone := sh.firewallCommand(name, rest) || sh.builtIn(name, rest) || sh.wrapper(name, rest) || sh.utility(name, rest)
		if !isDone {
			sh.foreign(args)
		}
	})
}

// builtIn carries out a command of the shell itself, and reports whether it is one.
func (sh *shell) builtIn(name string, args []string) bool {
	switch name {
	case ":", "true", "umask", "ulimit", "wait", "hash":
		sh.setCode("0")
	case "sleep":
		sh.notePause()
		sh.setCode("0")
	case "false":
		sh.setCode("1")
	case "getopts":
		sh.getopts(args)
	case "test", "[":
		if name == "[" && (len(args) == 0 || args[len(args)-1] != "]") {
			sh.setCode("2") // the shell complains of the missing bracket
			break
		} else if name == "[" {
			args = args[:len(args)-1]
		}
		sh.setStatus(sh.plainTest(args), "1")
	case "exit", "return":
		sh.leave(name, args)
	case "break", "continue":
		sh.leaveLoop(name, args)
	case "shift":
		given, count := sh.lookUp("@").List, sh.count(args)
		sh.setResult(count <= len(given))
		if count <= len(given) {
			sh.assign("@", list(given[count:]), slices.Clone(sh.reads))
		} else {
			sh.noteIfPlainShell("shift", "dash stops at a shift without enough arguments")
		}
	case "shopt":
		sh.shopt(args)
	case "set":
		sh.set(args)
	case "unset":
		sh.unset(args)
	case "eval":
		if len(args) > 0 && isOpaque(strings.SplitN(strings.TrimSpace(args[0])+" ", " ", 2)[0]) {
			sh.fail("give it a value with --var", "what eval runs here is not known: "+args[0])
		}
		sh.setCode("0")
		sh.eval(strings.Join(args, " "))
	case ".", "source":
		sh.source(args)
	case "trap":
		args = slices.DeleteFunc(args, func(arg string) bool { return arg == "--" })
		if len(args) > 1 && (slices.Contains(args[1:], "EXIT") || slices.Contains(args[1:], "0")) {
			sh.assign(exitTrap, scalar(strings.TrimPrefix(args[0], "-")), []model.Source{sh.at})
		}
		if len(args) > 1 {
			sh.noteTrap(args[0], args[1:])
		}
		sh.setCode("0")
	case "alias":
		sh.refuseHiddenCommands(name, strings.FieldsFunc(strings.Join(args, " "), func(r rune) bool { return r == '=' || r == ' ' }))
		sh.setCode("0")
	case "cd", "pushd":
		args = slices.DeleteFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "-") && arg != "-" })
		from, to := sh.text("PWD"), append(args, "/root")[0]
		if to == "-" {
			to = sh.text("OLDPWD")
		}
		sh.assign("PWD", scalar(sh.absolute(to)), nil)
		sh.assign("OLDPWD", scalar(from), nil)
		sh.setCode("0")
	case "popd":
		sh.builtIn("cd", []string{"-"})
	case "read":
		sh.read(args)
	case "mapfile", "readarray":
		sh.readAll(args)
	default:
		return false
	}
	return true
}

// leave carries out exit or return.
func (sh *shell) leave(name string, args []string) {
	// With nothing to return from, bash complains and goes on, and dash ends the script.
	if name == "return" && sh.returnable == 0 && sh.hasOption(echoEscapes) == fdd.Empty {
		sh.noteOption("return", "this return ends the script only if another script sources it")
		sh.setCode("2")
		return
	}
	if len(args) > 0 && isOpaque(args[0]) {
		sh.setStatus(sh.equals(args[0], "0"), args[0])
	} else if len(args) > 0 {
		sh.setCode(args[0])
	}
	if name == "exit" {
		sh.exited, sh.failed = sh.Or(sh.exited, sh.live), sh.Or(sh.failed, sh.Minus(sh.live, sh.succeeded()))
	} else {
		sh.returned = sh.Or(sh.returned, sh.live)
	}
	sh.live = fdd.Empty
}

// leaveLoop carries out break or continue.
func (sh *shell) leaveLoop(name string, args []string) {
	sh.setCode("0")
	if len(sh.loops) == 0 {
		return
	}
	l := sh.loops[max(len(sh.loops)-max(sh.count(args), 1), 0)]
	if name == "break" {
		l.broke = sh.Or(l.broke, sh.live)
	} else {
		l.continued = sh.Or(l.continued, sh.live)
	}
	sh.live = fdd.Empty
}

func (sh *shell) count(args []string) int {
	n, err := strconv.Atoi(append(args, "1")[0])
	if err != nil || n < 0 {
		sh.fail("write a number", "bad count "+args[0])
	}
	return n
}

func (sh *shell) unset(args []string) {
	for _, name := range args {
		switch {
		case strings.HasPrefix(name, "-"):
		case slices.Contains(args, "-f"):
			sh.define(name, function{when: sh.live})
		case !syntax.ValidName(name):
			sh.fail("make the array anew", "to unset "+name+" is not interpreted")
		default:
			sh.assign(name, expand.Variable{}, []model.Source{sh.at})
			sh.setAttribute(exported, name, false)
		}
	}
	sh.setCode("0")
}

// flagsOf splits off a command's short options. Those in valued take a value.
func flagsOf(args []string, valued string) (flags map[byte]string, operands []string) {
	flags = map[byte]string{}
	for ; len(args) > 0 && len(args[0]) > 1 && args[0][0] == '-'; args = args[1:] {
		if args[0] == "--" {
			return flags, args[1:]
		}
		for rest := args[0][1:]; rest != ""; rest = rest[1:] {
			flags[rest[0]] = ""
			if strings.IndexByte(valued, rest[0]) < 0 {
				continue
			} else if flags[rest[0]] = rest[1:]; len(rest) == 1 && len(args) > 1 {
				flags[rest[0]], args = args[1], args[1:]
			}
			break
		}
	}
	return flags, args
}

func has(flags map[byte]string, flag byte) bool {
	_, given := flags[flag]
	return given
}

func (sh *shell) read(args []string) {
	flags, names := flagsOf(args, "adnNptu")
	in := sh.streams[cmp.Or(flags['u'], "0")]
	if len(names) == 0 {
		names = []string{cmp.Or(flags['a'], "REPLY")}
	}
	if in == nil {
		sh.notePause()
		// A person may be asked for ever, so that is no progress.
		defer func(changes, lines int) { sh.changes, sh.linesRead = changes, lines }(sh.changes, sh.linesRead)
		question := "read " + strings.Join(args, " ")
		in = sh.unknownStream(question)
		sh.notePrompt(question, flags['p'], names)
	} else if has(flags, 'd') || has(flags, 'n') || has(flags, 'N') {
		sh.fail("read whole lines", "read with -d, -n or -N is not interpreted")
	}
	line, finished, _ := sh.nextLine(in)
	count, origins := len(names), append([]model.Source{line.Source}, line.Uses...)
	if has(flags, 'a') {
		count = -1
	}
	fields := expanded(sh, func(c *expand.Config) ([]string, error) {
		return expand.ReadFields(c, line.Text, count, has(flags, 'r')), nil
	})
	if _, isUnknown := sh.placeholderOf(line.Text); isUnknown && len(names) > 1 {
		fields = nil
		for i := range names {
			fields = append(fields, sh.unknown("field "+strconv.Itoa(i+1)+" of "+line.Text))
		}
	}
	for i, name := range names {
		if has(flags, 'a') {
			sh.assign(name, list(fields), origins)
		} else {
			sh.assign(name, scalar(append(fields[min(i, len(fields)):], "")[0]), origins)
		}
	}
	sh.setResult(finished)
}

func (sh *shell) readAll(args []string) {
	flags, names := flagsOf(args, "")
	if sh.streams["0"] == nil || len(flags) > 1 || len(flags) == 1 && !has(flags, 't') {
		sh.fail("give it -t alone, and a file to read", "this form of mapfile is not interpreted")
	}
	var items []string
	for line := range strings.Lines(sh.content(sh.streams["0"])) {
		if has(flags, 't') {
			line = strings.TrimSuffix(line, "\n")
		}
		items = append(items, line)
	}
	sh.assign(append(names, "MAPFILE")[0], list(items), slices.Clone(sh.reads))
	sh.setCode("0")
}

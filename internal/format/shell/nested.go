package shell

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
)

// These are the commands that run other scripts or commands.

// scriptAt returns the one that a path names, or nil.
func (sh *shell) scriptAt(name string) *script {
	if sh.files[sh.absolute(name)] != nil {
		code := sh.content(sh.open(name))
		return &script{File: model.File{Lines: strings.Split(code, "\n")}, path: sh.absolute(name), inPlace: sh.at}
	} else if file, inTree := sh.file(name); inTree != "" {
		return &script{File: file, path: path.Join(treeRoot, inTree), isPart: true}
	}
	return nil
}

// systemLibrary fits the files that init scripts take their messages from.
var systemLibrary = lazy.Regexp(`^/(lib/lsb/init-functions|lib/init/vars\.sh|etc/(rc\.d/)?(init\.d/)?functions(\.sh)?|` +
	`etc/rc\.(status|common|subr)|etc/default/rcS|etc/(os-release|profile))$`)

// holdsSettings fits the files that are taken to set variables, and to define no function.
var holdsSettings = lazy.Regexp(`^/etc/(default|sysconfig|conf\.d)/|\.(conf|cfg|env)$`)

func (sh *shell) source(args []string) {
	sh.setCode("0")
	if len(args) == 0 || systemLibrary().MatchString(args[0]) {
		return
	}
	s := sh.scriptAt(args[0])
	if s == nil || s.inPlace.Line != 0 && isOpaque(strings.Join(s.Lines, "")) {
		sh.miss(args[0])
		if holdsSettings().MatchString(args[0]) {
			return
		}
		sh.noteMissingSource(args)
		sh.missing = cmp.Or(sh.missing, sh.at)
		return
	}
	if len(args) > 1 {
		sh.call(function{&syntax.Stmt{Cmd: &syntax.Block{Stmts: sh.parse(s).Stmts}}, s, fdd.Full}, args[1:])
	} else {
		sh.returning(s, sh.parse(s))
	}
}

// miss deals with a script that is not at hand. One that belongs beside this one is an error.
func (sh *shell) miss(name string) {
	absolute := sh.absolute(name)
	if (strings.HasPrefix(absolute, aroundTree) || !path.IsAbs(name)) && !isOpaque(absolute) && !sh.sought[absolute] {
		sh.fail("files are read from the script's own folder or revision, never from this host; --root widens that folder",
			"the file "+name+" is missing")
	}
	sh.warnings.Add(sh.at, "missing "+name,
		"the file "+sh.readable(name)+" is not at hand, so its variables are placeholders and its rules are not seen; see --root")
}

// execute runs a script as a program of its own, and reports whether the path names one. shebang may be empty.
func (sh *shell) execute(name, shebang string, args []string) bool {
	s := sh.scriptAt(name)
	if s == nil && HasName(name) {
		sh.miss(name)
	}
	if s == nil || len(s.Lines) > 0 && strings.HasPrefix(s.Lines[0], "#!") && !Is(s.Name, s.Lines) {
		if s != nil && strings.Contains(s.Lines[0], "nft") {
			return sh.firewallCommand("nft", []string{"-f", name})
		}
		return false
	}
	sh.spawn(s, cmp.Or(shebang, s.firstLine()), args)
	return true
}

// spawn runs a script in a shell of its own.
func (sh *shell) spawn(s *script, shebang string, args []string) {
	sh.within(append(slices.Clone(sh.reads), sh.at), func() {
		sh.subshell(func() {
			sh.keepEnvironment()
			sh.start(s, sh.parse(s), shebang, args)
		})
	})
}

// wrapper carries out a command that runs another, and reports whether it is one.
func (sh *shell) wrapper(name string, args []string) bool {
	valued, _ := valuedFlags(name)
	if name == "sh" || name == "bash" {
		valued = "o"
	}
	flags, rest := flagsOf(args, valued)
	switch name {
	case "command":
		if has(flags, 'v') || has(flags, 'V') {
			return sh.utility("which", rest)
		}
	case "sudo", "doas":
		options := strings.Join(args[:len(args)-len(rest)], " ")
		sh.runWithEnvironment(rest, func(string) bool { return has(flags, 'E') || strings.Contains(options, "--preserve-env") })
		return true
	case "env":
		sh.runWithEnvironment(rest, func(name string) bool { return !has(flags, 'i') && name != flags['u'] })
		return true
	case "nice", "ionice", "nohup", "builtin", "busybox", "time", "xtables-multi", "xtables-nft-multi", "xtables-legacy-multi":
	case "timeout":
		rest = rest[min(len(rest), 1):]
	case "exec":
		sh.keepsStreams = len(rest) == 0
		if len(rest) > 0 {
			sh.run(rest)
			return sh.builtIn("exit", nil)
		}
	case "sh", "bash", "dash":
		return sh.newShell(name, flags, rest)
	case "xargs":
		return sh.xargs(flags, rest)
	default:
		return false
	}
	sh.run(rest)
	return true
}

func (sh *shell) newShell(name string, flags map[byte]string, args []string) bool {
	code, shebang := "", "#!/bin/"+name
	if has(flags, 'e') || flags['o'] == "errexit" {
		shebang += " -e"
	}
	switch {
	case has(flags, 'n'):
		sh.setCode("0")
		return true
	case has(flags, 'c') && len(args) > 0:
		code, args = args[0], args[min(len(args), 2):]
	case len(args) > 0 && !has(flags, 's'):
		return sh.execute(args[0], shebang, args[1:])
	case sh.streams["0"] == nil:
		return false
	default:
		code = sh.content(sh.streams["0"])
	}
	sh.spawn(&script{File: model.File{Lines: strings.Split(code, "\n")}, path: sh.script.path, inPlace: sh.at}, shebang, args)
	return true
}

func (sh *shell) xargs(flags map[byte]string, command []string) bool {
	hasOtherFlag := strings.Trim(string(slices.Collect(maps.Keys(flags))), "InLr") != ""
	if sh.streams["0"] == nil || len(command) == 0 || hasOtherFlag {
		return false
	}
	lines, reads := sh.settled(sh.streams["0"]), sh.reads
	size, _ := strconv.Atoi(flags['n'])
	var pending []string
	flush := func() {
		if len(pending) > 0 {
			args := append(slices.Clone(command), pending...)
			sh.each(func() { sh.reads = slices.Clone(reads); sh.run(args) })
		}
		pending = nil
	}
	sh.setCode("0")
	for _, l := range lines {
		reads = append(append(slices.Clone(sh.reads), l.Source), l.Uses...)
		if item := strings.TrimSpace(l.Text); has(flags, 'I') && item != "" {
			args := slices.Clone(command)
			for i := range args {
				args[i] = strings.ReplaceAll(args[i], flags['I'], item)
			}
			sh.each(func() { sh.reads = slices.Clone(reads); sh.run(args) })
			continue
		}
		for word := range strings.FieldsSeq(l.Text) {
			pending = append(pending, word)
			if len(pending) == size {
				flush()
			}
		}
		if has(flags, 'L') {
			flush()
		}
	}
	flush()
	return true
}

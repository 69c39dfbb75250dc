package shell

import (
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
)

const optionsTopic = "what the shell's options or its kind decide"

// optionNames gives the long name of each letter that "set" takes.
var optionNames = map[rune]string{
	'e': "errexit", 'u': "nounset", 'x': "xtrace", 'v': "verbose", 'E': "errtrace", 'T': "functrace", 'h': "hashall",
	'f': "noglob", 'n': "noexec", 'a': "allexport", 'C': "noclobber", 'm': "monitor", 'H': "histexpand",
}

// idleOptions are those of "set" and "shopt" that change nothing of what a script runs, or that only let it be parsed.
var idleOptions = strings.Fields("xtrace verbose errtrace functrace hashall monitor histexpand history posix extglob checkwinsize histappend")

func (sh *shell) set(args []string) {
	sh.setCode("0")
	for len(args) > 0 && len(args[0]) > 1 && args[0] != "--" && strings.ContainsAny(args[0][:1], "+-") {
		flags := args[0]
		args = args[1:]
		for _, letter := range flags[1:] {
			option, isKnown := optionNames[letter]
			if letter == 'o' && len(args) > 0 {
				option, args = args[0], args[1:]
			} else if !isKnown {
				option = string(letter)
			}
			sh.turn(option, flags[0] == '-')
		}
	}
	if len(args) > 0 {
		if args[0] == "--" {
			args = args[1:]
		}
		sh.assign("@", list(args), distinct(append(slices.Clone(sh.reads), sh.at)))
	}
}

func (sh *shell) shopt(args []string) {
	sh.setCode("0")
	flags, options := flagsOf(args, "")
	for _, option := range options {
		if has(flags, 's') || has(flags, 'u') {
			sh.turn(option, has(flags, 's'))
		}
	}
}

// turn switches an option on or off.
func (sh *shell) turn(option string, on bool) {
	switch {
	case option == "errexit":
		sh.setOption(errorsExit, on)
	case option == "allexport":
		sh.setOption(exportsAll, on)
	case option == "nounset":
		sh.setOption(unsetExits, on)
	case option == "pipefail":
		sh.setOption(pipeFails, on)
		sh.noteIfPlainShell("pipefail", "older versions of dash stop at pipefail")
	case !slices.Contains(idleOptions, option):
		sh.noteOption(option+" "+strconv.FormatBool(on), "this option of the shell is not interpreted")
	}
}

func (sh *shell) noteOption(key, reason string) {
	aside := model.Aside{Topic: optionsTopic, Key: key, Source: sh.at, Reason: reason, Minor: true}
	if !slices.ContainsFunc(sh.asides, func(known model.Aside) bool { return known.Topic == optionsTopic && known.Key == key }) {
		sh.asides = append(sh.asides, aside)
	}
}

// noteIfPlainShell sets aside something on which the shells that /bin/sh may be disagree.
func (sh *shell) noteIfPlainShell(key, reason string) {
	if sh.hasOption(echoEscapes) != fdd.Empty {
		sh.noteOption(key, reason+", and /bin/sh may be dash")
	}
}

// noteUnsetVariables sets aside that "set -u" may stop the script at a command. Otherwise the host is taken to give each value.
func (sh *shell) noteUnsetVariables(c *syntax.CallExpr) {
	if sh.hasOption(unsetExits) == fdd.Empty {
		return
	}
	syntax.Walk(c, func(node syntax.Node) bool {
		if variable, isVariable := node.(*syntax.ParamExp); isVariable && variable.Exp == nil && variable.Param != nil && sh.isNeverSet(variable.Param.Value) {
			sh.noteOption("nounset", "under set -u the script stops here, unless its host sets a variable that it does not")
		}
		_, isRunByItself := node.(*syntax.CmdSubst)
		return !isRunByItself
	})
}

func (sh *shell) isNeverSet(name string) bool {
	for _, frame := range slices.Backward(sh.frames) {
		if position, err := strconv.Atoi(name); err == nil && position > 0 && frame["@"] != nil {
			isGiven := func(v variable) bool {
				return len(v.List) >= position && v.List[position-1] != sh.marks[placeholder{unsetVariable, "1"}]
			}
			return !slices.ContainsFunc(frame["@"], isGiven)
		} else if slices.ContainsFunc(frame[name], func(v variable) bool { return v.IsSet() }) {
			return false
		}
	}
	return syntax.ValidName(name) && !strings.HasPrefix(name, "BASH") && !slices.Contains(shellVariables, name)
}

// shellVariables are set by every shell, or by bash.
var shellVariables = strings.Fields("_ HOSTNAME LINENO OLDPWD OSTYPE PIPESTATUS PPID RANDOM SECONDS FUNCNAME")

// bashWords fits the commands that only bash has, and a word with braces that it expands.
var bashWords = lazy.Regexp(`^(source|pushd|mapfile|shopt)$|\{[^{}]*(,|\.\.)[^{}]*\}`)

// noteSyntaxOfBash sets aside that a script for sh, which is read as bash reads it, has something that dash lacks.
func (sh *shell) noteSyntaxOfBash(s *script, program *syntax.File) {
	if sh.hasOption(echoEscapes) == fdd.Empty {
		return
	}
	outer := sh.at
	for node := range syntax.Preorder(program) {
		if isOnlyOfBash(node) {
			sh.at = s.line(node.Pos().Line())
			sh.noteIfPlainShell("bash", "this line needs bash")
			break
		}
	}
	sh.at = outer
}

func isOnlyOfBash(node syntax.Node) bool {
	switch node := node.(type) {
	case *syntax.TestClause, *syntax.ArithmCmd, *syntax.ProcSubst, *syntax.ArrayExpr, *syntax.CStyleLoop, *syntax.LetClause:
		return true
	case *syntax.FuncDecl:
		return node.RsrvWord
	case *syntax.ParamExp:
		return node.Repl != nil || node.Slice != nil || node.Excl
	case *syntax.Redirect:
		return node.Op == syntax.WordHdoc
	case *syntax.WordIter:
		return slices.ContainsFunc(node.Items, isWordOfBash)
	case *syntax.CallExpr:
		return slices.ContainsFunc(node.Args, isWordOfBash)
	}
	return false
}

func isWordOfBash(w *syntax.Word) bool { return bashWords().MatchString(w.Lit()) }

// noteIfNotOnPath sets aside that the script has taken the folder of a firewall program out of its PATH.
func (sh *shell) noteIfNotOnPath(program string) {
	lacksFolder := func(folders string) bool { return !strings.Contains(folders, "sbin") && !isOpaque(folders) }
	if sh.where(sh.frameOf("PATH")["PATH"], lacksFolder) != fdd.Empty && programPattern().MatchString(program) {
		sh.noteOption("PATH", "the script's PATH has no sbin folder, so "+program+" may not be found")
	}
}

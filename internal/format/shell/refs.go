package shell

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/template"
)

// A refFinder collects the words of a script that may name files. It errs on the side of too many.
type refFinder struct {
	// values maps each variable to the words that are assigned to it anywhere. The arguments of all functions are under "@".
	values    map[string][]string
	functions map[string]bool
	// pending holds the words with variables, which may be assigned further down.
	pending []mention
	refs    []format.Ref
	// sources says that another file may give the variables other values.
	sources bool
	// runsUnknown says that the script runs a file of whose name nothing is known.
	runsUnknown bool
	// valuesKnown says that the whole script has been seen, and that its commands now come again one by one.
	valuesKnown bool
	depth       int
}

// A mention is a word as it is written, with what the script does with it.
type mention struct {
	word string
	role role
}

type role uint8

const (
	// inText is for a message or a value, in which only what looks like a path counts.
	inText role = iota
	// asArgument is for an argument of a program of which nothing is known.
	asArgument
	// asCommand is for the first word of a command, which is run if it is a path.
	asCommand
	asData
	asScript
)

// finders saves the maps and slices from one script for the next, since a repository may have thousands.
var finders = sync.Pool{New: func() any { return newRefFinder() }}

func newRefFinder() *refFinder {
	return &refFinder{values: map[string][]string{}, functions: map[string]bool{}}
}

// refsOf returns the files that some code may read or run.
func refsOf(code string) []format.Ref {
	f := finders.Get().(*refFinder)
	lex(code, f.command)
	refs := f.take()
	clear(f.values)
	clear(f.functions)
	f.sources = false
	finders.Put(f)
	return refs
}

// take returns the references that have been found since the last call, each once. What is known of the variables stays.
func (f *refFinder) take() []format.Ref {
	slices.SortFunc(f.pending, func(a, b mention) int { return cmp.Or(strings.Compare(a.word, b.word), cmp.Compare(a.role, b.role)) })
	for _, m := range slices.Compact(f.pending) {
		f.resolve(m)
	}
	slices.SortFunc(f.refs, func(a, b format.Ref) int { return strings.Compare(a.Pattern, b.Pattern) })
	distinct := f.refs[:0]
	for _, ref := range f.refs {
		ref.Runs = ref.Runs || f.runsUnknown && HasName(ref.Pattern)
		if last := len(distinct) - 1; last >= 0 && distinct[last].Pattern == ref.Pattern {
			distinct[last].Runs = distinct[last].Runs || ref.Runs
		} else {
			distinct = append(distinct, ref)
		}
	}
	f.pending, f.refs, f.runsUnknown = f.pending[:0], f.refs[:0], false
	return append([]format.Ref(nil), distinct...)
}

func (f *refFinder) command(c rawCommand) {
	for _, r := range c.redirections {
		f.note(r.target, asData) // to append to a file reads it too
	}
	if c.definesFunction {
		f.functions[c.words[0]] = true
		return
	}
	if f.assignments(c) {
		f.call(unwrapped(c.words))
	}
}

// assignments notes those of a command, and reports whether it may run something besides.
func (f *refFinder) assignments(c rawCommand) bool {
	if len(c.words) == 0 {
		return false
	}
	declares, last := isDeclaration(c.words[0]), ""
	for _, word := range c.words {
		name, value, isAssignment := cutAssignment(word)
		switch {
		case isAssignment:
			last = name
			f.assign(name, value)
		case c.isArray && last != "":
			if _, value, hasKey := strings.Cut(word, "]="); hasKey {
				word = value
			}
			f.assign(last, word)
		case !declares:
			return true
		}
	}
	return false
}

func isDeclaration(word string) bool {
	return word == "export" || word == "local" || word == "declare" || word == "readonly" || word == "typeset"
}

// assign notes a value. It counts as a reference by itself, since the variable may be used in another file.
func (f *refFinder) assign(name, value string) {
	if value == "" {
		return
	}
	f.addValues(name, value)
	if HasName(unquoted(value)) && !strings.ContainsAny(value, "* ") {
		f.note(value, asScript)
	} else {
		f.note(value, asArgument)
	}
}

func (f *refFinder) addValues(name string, values ...string) {
	if !f.valuesKnown {
		f.values[name] = append(f.values[name], values...)
	}
}

func (f *refFinder) call(words []string) {
	if len(words) == 0 {
		return
	}
	program, args := programOf(words[0]), words[1:]
	if f.functions[words[0]] {
		f.addValues("@", args...)
		f.passedOn(args)
		return
	}
	switch program {
	case "for", "select":
		for _, item := range args[min(len(args), 2):] {
			f.addValues(args[0], item)
			f.note(item, asData)
		}
	case "set":
		f.noteAll(args, asArgument)
		f.addValues("@", args...)
	case "read", "mapfile", "readarray", "getopts":
		for _, name := range args {
			f.addValues(name, "$(read)")
		}
	case ".", "source", "sh", "bash", "dash":
		f.sources = f.sources || program == "." || program == "source"
		f.shell(args)
	case "eval", "trap":
		f.code(args)
	case "[", "[[", "test", "-e", "-f", "-r", "-x", "-s": // the lexer divides [[ … ]] at the end of a line
		for i := 1; i < len(words); i++ {
			if flag := words[i-1]; len(flag) == 2 && flag[0] == '-' && strings.IndexByte("efrxs", flag[1]) >= 0 {
				f.note(words[i], asData)
			}
		}
	case ":":
		for _, arg := range args {
			if inside, isExpansion := strings.CutPrefix(unquoted(arg), "${"); isExpansion {
				f.assign(inside[:nameLength(inside)], arg) // as in ${NAME:=VALUE}
			}
		}
	case "echo", "printf":
		f.noteAll(args, inText)
	case "cd", "pushd", "exit", "return", "shift", "unset", "sleep", "true", "false", "break", "continue", "mkdir", "rm", "chmod", "chown",
		"touch", "logger", "iptables", "ip6tables":
	case "cat", "tee", "grep", "egrep", "sed", "awk", "cut", "sort", "uniq", "cp", "mv", "ln", "install", "nft", "ipset":
		f.noteAll(args, asData)
	default:
		f.unknownCall(words)
	}
}

func (f *refFinder) unknownCall(words []string) {
	first, args := words[0], words[1:]
	f.note(first, asCommand)
	switch {
	case strings.Contains(first, "tables-"):
		f.noteAll(args, asData)
	case strings.Contains(first, "$") && len(args) > 0:
		// The variable may stand for any program: for sudo, for a shell, or for one that reads its last argument.
		f.note(args[len(args)-1], asData)
		f.passedOn(args)
	case f.sources, strings.Contains(first, "_"), strings.Contains(first, "/"), HasName(first):
		f.passedOn(args) // it may be a function of another file
	default:
		f.noteAll(args, asArgument)
	}
}

// passedOn notes the arguments of a function or a script, which may well run a script that it is given.
func (f *refFinder) passedOn(args []string) {
	for _, arg := range args {
		if HasName(unquoted(arg)) && !strings.ContainsAny(arg, "* ") {
			f.note(arg, asScript)
		} else {
			f.note(arg, asArgument)
		}
	}
}

// shell notes the arguments of sh or source.
func (f *refFinder) shell(args []string) {
	for len(args) > 0 && strings.HasPrefix(args[0], "-") {
		flags := args[0]
		args = args[1:]
		switch {
		case flags == "-n":
			return
		case strings.HasPrefix(flags, "--"):
		case strings.Contains(flags, "c") && len(args) > 0:
			f.code(args[:1])
			f.addValues("@", args[1:]...)
			f.passedOn(args[1:])
			return
		case strings.HasSuffix(flags, "o") && len(args) > 0:
			args = args[1:]
		}
	}
	if len(args) == 0 {
		f.runsUnknown = true
		return
	}
	f.runsUnknown = f.runsUnknown || isOfTheHost(args[0]) // it may be a copy of a file
	f.note(args[0], asScript)
	f.passedOn(args[1:])
}

// code notes what the commands in some quoted words refer to.
func (f *refFinder) code(words []string) {
	if f.depth < maxQuoteDepth {
		f.depth++
		lex(codeIn(words), f.command)
		f.depth--
	}
}

// maxQuoteDepth bounds the look into code that is quoted within quoted code.
const maxQuoteDepth = 4

// codeIn returns roughly what eval makes of some words.
func codeIn(words []string) string {
	parts := make([]string, len(words))
	for i, word := range words {
		parts[i] = strings.ReplaceAll(strings.ReplaceAll(unquoted(word), `\"`, `"`), `\$`, `$`)
	}
	return strings.Join(parts, " ")
}

func (f *refFinder) noteAll(words []string, r role) {
	for _, word := range words {
		f.note(word, r)
	}
}

var (
	expands   = newByteSet("$`{<\\\"'")
	pathMarks = newByteSet("./")
	spaces    = newByteSet(" \t\n")
)

func (f *refFinder) note(word string, r role) {
	if word == "" || word[0] == '-' && !strings.Contains(word, "=") || r == inText && !pathMarks.occursIn(word) {
		return
	}
	// The values of a variable have been noted where they are assigned.
	if r <= asArgument && isVariable(word) {
		return
	}
	word = unquotedIfPlain(word)
	if expands.occursIn(word) {
		f.pending = append(f.pending, mention{word, r})
	} else {
		f.addAll(word, r)
	}
}

func isVariable(word string) bool {
	name, ok := strings.CutPrefix(unquoted(word), "$")
	return ok && nameLength(name) == len(name)
}

func unquotedIfPlain(word string) string {
	if inner := unquoted(word); !expands.occursIn(inner) {
		return inner
	}
	return word
}

func (f *refFinder) resolve(m mention) {
	before := len(f.refs)
	for _, pattern := range patternsOf(m.word, f.values) {
		f.addAll(pattern, m.role)
	}
	// A sourced file may give the variables in a name such as $ZONE.rules other values.
	if f.sources && m.role >= asCommand {
		for _, pattern := range patternsOf(m.word, nil) {
			if hasLetter(pattern[strings.LastIndexByte(pattern, '/')+1:]) {
				f.addAll(pattern, m.role)
			}
		}
	}
	f.runsUnknown = f.runsUnknown || m.role == asScript && len(f.refs) == before
}

// addAll adds a pattern. One with spaces may be a name, a list of names, or a command.
func (f *refFinder) addAll(pattern string, r role) {
	if !spaces.occursIn(pattern) {
		f.add(pattern, r)
		return
	}
	if r >= asData {
		f.add(pattern, r)
	}
	for piece := range strings.FieldsSeq(pattern) {
		if r == asArgument {
			f.add(piece, inText)
		} else {
			f.add(piece, r)
		}
	}
}

func (f *refFinder) add(pattern string, r role) {
	if strings.HasPrefix(pattern, "-") {
		_, pattern, _ = strings.Cut(pattern, "=")
	}
	pattern = strings.Trim(pattern, `"';`)
	if !mayNameFile(pattern, r) {
		return
	}
	runs := r == asScript || r == asCommand && (strings.Contains(pattern, "/") || HasName(pattern))
	f.refs = append(f.refs, format.Ref{Pattern: strings.ReplaceAll(pattern, anyText, "*"), Runs: runs})
}

var notInPaths = newByteSet(":=,()|^!%")

// mayNameFile reports whether a pattern could fit a file of a repository, and says something about its name.
func mayNameFile(pattern string, r role) bool {
	slash := strings.LastIndexByte(pattern, '/')
	folder, name := pattern[:slash+1], pattern[slash+1:]
	switch {
	case name == "" || name == "." || name == "..", isOfTheHost(pattern):
		return false
	case !hasLetter(name) && strings.Contains(name, anyText):
		return r >= asCommand && hasLetter(folder) && !strings.Contains(folder, "://")
	case name[0] == '$' && slash < 0 && r < asData && template.AsWildcards(name) == "*":
		return false // an escaped variable, as in a message
	case r >= asData:
		return true
	case notInPaths.occursIn(pattern), r == asCommand && slash >= 0 && isFirewallProgram(name) && strings.HasSuffix(folder, "bin/"):
		return false
	case slash >= 0:
		return hasLetter(pattern)
	case strings.Contains(name, "."):
		return hasLetter(name[strings.LastIndexByte(name, '.'):])
	}
	// The interpreter takes a word of four letters for a file, if there is one by that name.
	return r != inText && len(name) >= 4 && isLetter(name[0])
}

func hasLetter(text string) bool {
	for i := range len(text) {
		if isLetter(text[i]) && text[i] != '_' {
			return true
		}
	}
	return false
}

// isOfTheHost reports whether a path is one that no file of a repository stands for.
func isOfTheHost(pattern string) bool {
	if !strings.HasPrefix(pattern, "/") || HasName(pattern) {
		return false
	}
	for _, folder := range [...]string{"/dev/", "/proc/", "/sys/", "/run/", "/tmp/", "/var/run/", "/var/lock/", "/var/tmp/"} {
		if strings.HasPrefix(pattern, folder) {
			return true
		}
	}
	return false
}

func isFirewallProgram(name string) bool {
	return name == "nft" || name == "ipset" || strings.HasPrefix(name, "ip") && programPattern().MatchString(name)
}

package shell

import (
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/rulelines"
)

// These start the names that passages define and use. The name of a variable, a function or a file follows.
const (
	valueOf     = "sh $"
	contentOf   = "sh file "
	callsOf     = "sh calls "
	argumentsOf = "sh arguments "
	outputOf    = "sh output "
	statusOf    = "sh status "
	// The place of a loop, or of a "return", follows these.
	loopOf, returnOf = "sh loop ", "sh return "
	// The commands that change the directory define directory, for the firewall commands that read a file by a relative path.
	directory = "sh directory"
	// Every assignment defines anyValue, for the commands that compute the name of a variable.
	anyValue = "sh any variable"
	// Every passage uses wholeScript, which is defined by what may end the script or set any variable.
	wholeScript = "sh script"
)

// effects tell what a piece of code seems to do, by its words alone.
type effects struct {
	key           string
	defines, uses []string
	// files has a name for each file that is written.
	files []string
	// lineStarts has the first letters of the lines that are printed or written, or anyLine if those are not known.
	lineStarts []string
	// programs holds the first words of the commands, and callees all the words that may be functions which are called.
	programs, callees []string
	refs              []format.Ref
	// function is the name of one whose definition starts here.
	function string
	firewall bool
	// prints says that something may go to standard output, and printsRule that this is the text of a rule.
	prints, printsRule, isMessage         bool
	exits, failsExit, returns, leavesLoop bool
}

var (
	// discarded fits a redirection that only hides output.
	discarded = lazy.Regexp(` ?[12&]?>>? ?(/dev/null|&[12])`)
	toErrors  = lazy.Regexp(`(^|[^2])>(&2| ?/dev/(null|stderr))`)
	captures  = lazy.Regexp("[$<]\\(|`|[^|]\\|[^|]")
	// prompt fits what read shows to a person.
	prompt     = lazy.Regexp(`(\bread (-\w+ )*-\w*p) ("[^"]*"|'[^']*')`)
	variableIn = lazy.Regexp(`\$\{?[#!]?([A-Za-z_]\w*|[1-9@*#])|\$\{#`)
	defaultIn  = lazy.Regexp(`\$\{(\w+):?=`)
	// calculation fits the places where a bare name is a variable.
	calculation = lazy.Regexp(`\(\(.*\)\)|\blet .*|\w\[[^\]]*\]|\$\[.*\]|\[\[.* -(eq|ne|lt|le|gt|ge|v) .*\]\]|\$\{\w+:[^-=+?][^}]*\}`)
	nameIn      = lazy.Regexp(`[A-Za-z_]\w*`)
	changesName = lazy.Regexp(`([A-Za-z_]\w*) ?(\+\+|--|[-+*/%|&^]?=[^=])|(?:\+\+|--)([A-Za-z_]\w*)`)
	servesRules = lazy.Regexp(`\b(start|stop|restart|reload|force-reload|try-restart|enable|disable|mask|unmask|` +
		`save|flush|on|off|add|del|defaults|remove)\b|\$`)
)

// keyOf returns some code without what cannot matter: spacing, prompts, and the comments of the texts that it writes.
func keyOf(code string) string {
	var words []string
	for line := range strings.Lines(code) {
		if !strings.HasPrefix(strings.TrimSpace(line), "#") || strings.Contains(line, "%") {
			words = append(append(words, strings.Fields(strings.TrimSuffix(line, "\\\n"))...), "\n")
		}
	}
	key := strings.TrimSpace(strings.Join(words, " "))
	if strings.Contains(key, "read ") {
		key = prompt().ReplaceAllString(key, "$1")
	}
	if strings.Contains(key, ">") {
		key = discarded().ReplaceAllString(key, "")
	}
	return key
}

// An examiner finds the effects of one piece of code.
type examiner struct {
	*slicer
	*effects
	in scope
	// commands counts those that have been seen, messages those that only print their arguments, and depth the quotes around them.
	commands, messages, depth int
	// copies counts the commands that pass on their input, and lines has what the messages print.
	copies int
	lines  []string
}

func (s *slicer) effectsOf(code string, in scope) *effects {
	x := examiner{slicer: s, effects: &effects{key: keyOf(code)}, in: in}
	lex(code, x.command)
	x.refs = s.finder.take()
	x.variables(x.key)
	x.prints = x.prints && !(strings.Contains(code, ">") && toErrors().MatchString(code)) && len(x.files) == 0
	x.isMessage = x.commands == x.messages && len(x.files) == 0
	// A rule that is only printed may be meant for a pipe, or for a person to paste.
	x.firewall = x.firewall || x.printsRule || !x.isMessage && otherChange(code) != ""
	x.noteLineStarts(code)
	if len(x.files) > 0 || captures().MatchString(code) {
		x.uses = append(x.uses, prefixed(outputOf, x.programs)...)
	}
	x.uses, x.programs, x.callees = sortedSet(x.uses), sortedSet(x.programs), sortedSet(x.callees)
	return x.effects
}

// nameOf returns the name by which passages know a variable.
func (x *examiner) nameOf(variable string) string {
	f := x.in.function
	switch {
	case !isLetter(variable[0]) && f.name != "":
		return argumentsOf + f.name
	case !isLetter(variable[0]):
		return argumentsOf + path.Base(x.path)
	case f.locals[variable] && !x.shared[variable]:
		return valueOf + variable + " in " + f.name
	}
	return valueOf + variable
}

func (x *examiner) use(variable string) { x.uses = append(x.uses, x.nameOf(variable)) }

func (x *examiner) define(variable string) {
	variable = unquoted(variable)
	switch length := nameLength(variable); {
	case variable == "IFS" && x.commands == 1 && !strings.Contains(x.key, " "), strings.Contains(variable, "$") && length == 0:
		x.defines = append(x.defines, wholeScript)
	case length > 0:
		x.defines = append(x.defines, x.nameOf(variable[:length]), anyValue)
	}
}

// variables notes those that some code expands, even in single quotes, since another shell may be given those.
func (x *examiner) variables(code string) {
	if !strings.ContainsAny(code, "$([") && !strings.Contains(code, "let ") {
		return
	}
	for _, found := range variableIn().FindAllStringSubmatch(code, -1) {
		if found[1] != "" {
			x.use(found[1])
		}
	}
	if strings.Contains(code, "${!") {
		x.uses = append(x.uses, anyValue)
	}
	for _, found := range defaultIn().FindAllStringSubmatch(code, -1) {
		x.define(found[1])
	}
	for _, expression := range calculation().FindAllString(code, -1) {
		for _, name := range nameIn().FindAllString(expression, -1) {
			x.use(name)
		}
		for _, found := range changesName().FindAllStringSubmatch(expression, -1) {
			x.define(found[1] + found[3])
		}
	}
}

func (x *examiner) command(c rawCommand) {
	if c.quoted {
		x.text(c)
		return
	}
	x.finder.command(c)
	x.commands++
	if c.definesFunction {
		x.function = c.words[0]
		return
	}
	for _, r := range c.redirections {
		if r.writes {
			x.write(r.target)
		} else {
			x.read(r.target)
		}
	}
	words := unwrapped(c.words)
	// With a command, exec never comes back.
	x.exits = x.exits || len(words) > 0 && c.words[0] == "exec"
	if len(words) > 0 && runsFirewall(words, 0) && readsByRelativePath(c, words) {
		x.uses = append(x.uses, directory)
	}
	for _, word := range c.words[:max(len(c.words)-len(words), 0)] {
		// An IFS before a command is for that command alone.
		if name, _, ok := cutAssignment(word); ok && (name != "IFS" || len(words) == 0) {
			x.define(name)
		}
	}
	if len(words) > 0 && (!c.isArray || isDeclaration(words[0])) && !x.builtIn(words[0], words[1:]) {
		x.call(words)
	}
}

// readsByRelativePath reports whether a firewall command takes its rules from a file that depends on the current directory.
func readsByRelativePath(c rawCommand, words []string) bool {
	isRelative := func(file string) bool { return !strings.HasPrefix(unquoted(file), "/") }
	for _, r := range c.redirections {
		if !r.writes && isRelative(r.target) {
			return true
		}
	}
	last := words[len(words)-1]
	takesFile := strings.HasSuffix(words[0], "-restore") || slices.Contains(words, "-f")
	return takesFile && len(words) > 1 && !strings.HasPrefix(last, "-") && isRelative(last)
}

// text looks at a line of a here-document.
func (x *examiner) text(c rawCommand) {
	x.printsRule = x.printsRule || isPrintedRule(strings.Join(c.words, " "))
	if len(c.words) > 0 && x.finder.functions[c.words[0]] {
		x.programs = append(x.programs, c.words[0])
	}
	if len(c.words) > 0 && slices.Contains([]string{"include", ".", "source", "cat"}, c.words[0]) {
		x.finder.command(c)
	}
}

// builtIn looks at a command of the shell itself, and reports whether it is one.
func (x *examiner) builtIn(name string, args []string) bool {
	switch name {
	case "export", "local", "declare", "readonly", "typeset", "unset", "mapfile", "readarray":
		x.declaration(args)
	case "read":
		flags, names := flagsOf(args, "adinNptu")
		x.declaration(append(slices.Clone(names), flags['a'], "REPLY"))
	case "for", "select":
		x.declaration(args[:min(len(args), 1)])
		if len(args) == 1 {
			x.use("@")
		}
	case "getopts":
		x.declaration(append(slices.Clone(args[min(len(args), 1):]), "OPTARG", "OPTIND"))
		x.use("@")
	case "shift":
		x.defines = append(x.defines, x.nameOf("@"))
	case "set":
		if slices.ContainsFunc(args, func(arg string) bool { return arg == "--" || strings.Contains(arg, "$") }) {
			x.defines = append(x.defines, x.nameOf("@"))
		}
	case "exit":
		x.failsExit = len(args) > 0 && strings.Trim(unquoted(args[0]), "0") != ""
		x.exits = !x.failsExit
	case "return":
		x.returns = true
	case "break", "continue":
		x.leavesLoop = true
	case "eval", "trap":
		x.quotedCode(name, args)
	case "echo", "printf":
		x.message(name, args)
	case "[[":
		if slices.Contains(args, "=~") {
			x.define("BASH_REMATCH")
		}
	case "cd", "pushd", "popd":
		x.defines = append(x.defines, directory)
	case "[", "test", ":", "true", "false", "sleep", "let":
	default:
		return false
	}
	return true
}

func (x *examiner) declaration(args []string) {
	for _, arg := range args {
		x.define(arg)
	}
	// A reference stands for whichever variable it names.
	if slices.Contains(args, "-n") && !strings.Contains(x.key, "read") {
		x.uses = append(x.uses, anyValue)
	}
}

func (x *examiner) message(name string, args []string) {
	if name == "printf" && len(args) > 1 && args[0] == "-v" {
		x.define(args[1])
		return
	}
	x.messages++
	x.prints = true
	var words []string
	for _, arg := range args {
		if arg != "-e" && arg != "-n" && arg != "--" && (name != "printf" || unquoted(arg) != `%s\n`) {
			words = append(words, unquoted(arg))
		}
	}
	for line := range strings.Lines(strings.ReplaceAll(strings.Join(words, " "), `\n`, "\n")) {
		x.printsRule, x.lines = x.printsRule || isPrintedRule(line), append(x.lines, line)
	}
}

// quotedCode looks at the commands that eval, trap or another shell is given.
func (x *examiner) quotedCode(name string, args []string) {
	code := codeIn(args)
	if name == "eval" && strings.Contains(strings.Join(args, " "), `\$`) {
		x.uses = append(x.uses, anyValue)
	}
	if first, _, _ := strings.Cut(code, " "); name == "eval" && strings.Contains(first, "$") && strings.ContainsAny(first, "=(") {
		x.defines = append(x.defines, wholeScript)
	}
	if x.depth < maxQuoteDepth {
		exits := x.exits
		x.depth++
		lex(code, x.command)
		x.depth--
		x.exits = exits || x.exits && name == "eval"
	}
}

// call looks at a command that runs a program or a function.
func (x *examiner) call(words []string) {
	program, args := programOf(words[0]), words[1:]
	if isAmong(program, harmless) && program != "rm" {
		return
	}
	x.prints = true
	x.programs, x.callees = append(x.programs, program), append(x.callees, program)
	x.firewall = x.firewall || runsFirewall(words, 0) || changesService(words)
	switch {
	case program == "." || program == "source":
		x.defines = append(x.defines, wholeScript)
	case isAmong(program, interpreters) && len(args) > 1 && args[0] == "-c":
		x.quotedCode(program, args[1:2])
	case strings.Contains(words[0], "$") && !isArgument().MatchString(words[0]):
		x.computedCall(words)
	}
	// A function or a variable may run its arguments, as sudo does.
	if x.finder.functions[program] || strings.Contains(words[0], "$") {
		isTool := func(arg string) bool {
			return arg == "sed" || arg == "rm" || isAmong(arg, serviceTools, fileTools, rivals)
		}
		if i := slices.IndexFunc(args, isTool); i >= 0 && !messageName().MatchString(program) {
			x.call(args[i:])
		}
	}
	for _, arg := range args {
		// A function may be handed to another that calls it, and a script to a shell.
		name := programOf(arg)
		if x.finder.functions[name] && !mayNameFirewall(program) || HasName(name) && isAmong(program, interpreters) {
			x.callees = append(x.callees, name)
		}
	}
	if program != "tee" {
		x.readAll(words)
	}
	if program == "tee" || program == "cat" && len(args) == 0 {
		x.copies++
	}
	for _, file := range editedFiles(program, args) {
		x.write(file)
		x.firewall = x.firewall || program == "sed" && slices.ContainsFunc(args, editsRule)
	}
}

// isArgument fits a positional parameter. What that runs is seen where the function is called.
var isArgument = lazy.Regexp(`^"?\$\{?[@*1-9]\}?"?$`)

var ruleWords = lazy.Regexp(`(ip6?tables|nft) |--[sd]ports?\b|-j [A-Z]|\b[sd](port|addr) `)

// editsRule reports whether a program of sed seems to be about the text of a rule.
func editsRule(program string) bool { return ruleWords().MatchString(program) }

// computedCall looks at a command whose program is the value of a variable.
func (x *examiner) computedCall(words []string) {
	for _, pattern := range patternsOf(words[0], x.finder.values) {
		command := append(strings.Fields(pattern), words[1:]...)
		x.firewall = x.firewall || runsFirewall(command, 0) || changesService(command) ||
			rulelines.ChangesFirewall(strings.Join(command, " "))
		if !hasLetter(pattern) {
			continue
		}
		glob := strings.ReplaceAll(strings.Fields(pattern)[0], anyText, "*")
		for name := range x.finder.functions {
			if fits, _ := path.Match(glob, name); fits {
				x.programs, x.callees = append(x.programs, name), append(x.callees, name)
			}
		}
	}
}

// changesService reports whether a command starts, stops or reloads a firewall.
func changesService(words []string) bool {
	if len(words) == 0 {
		return false
	}
	program, line := programOf(words[0]), strings.Join(words, " ")
	switch {
	case isAmong(program, serviceTools), strings.Contains(words[0], "/init.d/"), strings.Contains(words[0], "/rc.d/"):
		return firewallName().MatchString(line) && servesRules().MatchString(line) && !strings.Contains(line, " is-")
	case isAmong(program, rivals) && program != "tc" && program != "conntrack", program == "fw3", program == "fw4":
		return servesRules().MatchString(line) && !strings.Contains(line, "status") || program == "ferm"
	}
	return false
}

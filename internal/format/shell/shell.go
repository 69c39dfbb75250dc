// Package shell reads scripts of iptables, ipset and nft commands. It interprets them and never runs anything:
// it imports nothing that could start a program or write a file, and reads through [Options] alone.
//
// What a script asks of its host is not known. A value is then a placeholder, and a branch is a condition.
// The script is followed down all such branches at once. A world is one answer to each condition, and a set
// of worlds is a decision diagram. Each command runs in some worlds, and each variable has its values in some.
package shell

import (
	"context"
	"path"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// Options hold what a script may need from outside. Paths are those of the tree that the script is in.
type Options struct {
	// Path is the script's own.
	Path string
	// Find returns the files that fit a pattern, in order. An absolute one is a path of the host.
	Find func(pattern string) ([]string, error)
	// Read returns a file that Find has named.
	Read func(path string) (model.File, error)
	// Include finds the includes of nftables.
	Include func(pattern, from string) ([]model.File, error)
	// Sets returns a new copy of the sets that exist before the script runs.
	Sets func() (*ipset.Sets, error)
	// Vars is the environment. The names 1, 2 and so on give the arguments.
	Vars   map[string]string
	Ledger *ledger.Ledger
}

// worlds is a set in the space of a script's conditions.
type worlds = fdd.Node

// A shell is the state of a script that is being interpreted.
type shell struct {
	*fdd.Space
	ctx     context.Context
	options Options
	process
	firewall
	interim interim
	// live holds the worlds in which the script has come to this point. chosen is for [shell.each].
	live, chosen worlds
	status       []variable
	// conditions has one for each field of the space, and askedAt its line.
	conditions []*model.Condition
	askedAt    []model.Source
	// code has the lines of all the scripts that have been read.
	code  []model.Source
	calls []call
	// definitions has the code that sets each variable, and linesInRules the lines whose values have gone into a firewall command.
	definitions  map[string][]definition
	linesInRules map[model.Source]bool
	reached      map[place]bool
	// firewallCalls has those of the reached commands that have run iptables themselves, and current is the latest reached.
	firewallCalls map[place]bool
	current       place
	asked         map[string]worlds
	placeholders  []placeholder
	marks         map[placeholder]string
	files         map[string]*stream // those that the script has written, by path
	// sought has the paths that the script has tested for. missing is the line of the first file that could not be sourced.
	sought  map[string]bool
	missing model.Source

	script *script
	at     model.Source
	// context has the lines that led here, the innermost last, and reads those of the values that the current command has read.
	context, reads []model.Source
	substituted    map[syntax.Node]*substitution
	// returnable counts the functions and sourced files that are running.
	returnable int
	// tested is positive where a command's status is looked at, so that "set -e" does not apply.
	tested int
	// changes counts those to variables and inputs, and traces those to functions, outputs and the firewall.
	changes, traces int
	// linesRead counts those that "read" has taken, other than from the terminal.
	linesRead int
	// asks counts how often a condition has been looked at.
	asks int
	// These count against the limits.
	steps, depth, effort int
	// keepsStreams is set by an "exec" without a command, whose redirections last.
	keepsStreams bool

	asides   []model.Aside
	declared []model.Declaration
	// assumed has the asides of its sets and tables.
	assumed  []model.Aside
	written  map[string]writtenFile // by path
	warnings netfilter.Warnings
	// made has the asides for the commands that make each file, by its last name. They count if unknownsInRules names that file.
	made            map[string][]model.Aside
	unknownsInRules map[string]bool
	// unresolved has a pattern for each file whose name only the host knows.
	unresolved []string
	secrets    []secret
	// prompts maps the names that "read" sets to the marks of the answers, one for each wording of the question.
	prompts map[string][]string
	// doubtful has the lines whose faults may come from what is not known.
	doubtful map[model.Source]bool
	// These remember the results of [shell.simplified] and [shell.fingerprint].
	simplifications map[[2]worlds]worlds
	fingerprints    map[worlds]string
}

// A script is a file, or a text that is run in place of one line.
type script struct {
	model.File
	path     string
	inPlace  model.Source
	physical []model.Source
	// isPart says that another script has named the file.
	isPart bool
}

// Parse reads a script. The ruleset of a script that comes to no firewall command has no families.
func Parse(ctx context.Context, file model.File, options Options) (r *model.Ruleset, err error) {
	sh := &shell{
		ctx: ctx, made: map[string][]model.Aside{}, unknownsInRules: map[string]bool{},
		Space: fdd.NewSpace(), options: options, live: fdd.Full, at: model.Source{File: file.Name, Line: 1},
		asked: map[string]worlds{}, reached: map[place]bool{}, marks: map[placeholder]string{},
		files: map[string]*stream{}, sought: map[string]bool{}, written: map[string]writtenFile{}, doubtful: map[model.Source]bool{},
		definitions: map[string][]definition{}, linesInRules: map[model.Source]bool{},
		firewallCalls: map[place]bool{}, prompts: map[string][]string{},
		simplifications: map[[2]worlds]worlds{}, fingerprints: map[worlds]string{},
	}
	sh.options.Read = func(path string) (model.File, error) {
		file, err := options.Read(path)
		sh.accountForFile(file)
		return file, err
	}
	sh.Poll(sh.boundNodes)
	defer func() {
		switch failure := recover().(type) {
		case nil:
		case fault:
			r, err = nil, failure.error
		default:
			panic(failure)
		}
	}()
	sh.accountForFile(file)
	main := &script{File: file, path: path.Join(treeRoot, options.Path)}
	program := sh.parse(main)
	sh.process = newProcess()
	sh.assign("PWD", scalar(path.Dir(main.path)), nil)
	for name, value := range givenByLogin {
		sh.assign(name, scalar(value), nil)
	}
	sh.start(main, program, main.firstLine(), sh.arguments(program))
	return sh.ruleset(file.Name), nil
}

// arguments returns those that the script is run with: "start" if it looks for that, and otherwise unknown ones.
func (sh *shell) arguments(program *syntax.File) (args []string) {
	for {
		value, given := sh.options.Vars[strconv.Itoa(len(args)+1)]
		if !given {
			break
		}
		args = append(args, value)
	}
	isStart := func(w *syntax.Word) bool { return strings.Trim(printed(w), `"'x`) == "start" }
	looks := false
	syntax.Walk(program, func(node syntax.Node) bool {
		switch node := node.(type) {
		case *syntax.CaseItem:
			looks = looks || slices.ContainsFunc(node.Patterns, isStart)
		case *syntax.BinaryTest:
			right, isWord := node.Y.(*syntax.Word)
			looks = looks || isWord && isStart(right)
		case *syntax.CallExpr:
			isTest := len(node.Args) > 3 && (node.Args[0].Lit() == "[" || node.Args[0].Lit() == "test")
			looks = looks || isTest && slices.ContainsFunc(node.Args, isStart)
		}
		return !looks
	})
	if args != nil {
		return args
	} else if looks {
		return []string{"start"}
	}
	return []string{sh.unsetMark("1")}
}

func (s *script) firstLine() string {
	if len(s.Lines) == 0 {
		return ""
	}
	return s.Lines[0]
}

// start runs a script as a program. shebang names the shell and its flags, as a first line does.
func (sh *shell) start(s *script, program *syntax.File, shebang string, args []string) {
	for name, value := range map[string]string{"0": s.path, "IFS": " \t\n", "OPTIND": "1", exitTrap: "", unsetExits: "", pipeFails: ""} {
		sh.assign(name, scalar(value), nil)
	}
	sh.setOption(errorsExit, exitsOnErrors().MatchString(shebang))
	sh.setOption(echoEscapes, plainShell().MatchString(shebang))
	sh.noteSyntaxOfBash(s, program)
	sh.assign("@", list(args), nil)
	sh.runScript(s, program)
	sh.finish()
}

// finish brings back the worlds that have exited, once they have run what was set for that.
func (sh *shell) finish() {
	sh.live, sh.exited = sh.Or(sh.live, sh.exited), fdd.Empty
	sh.failed = sh.Minus(sh.failed, sh.live)
	status := sh.status
	sh.each(func() {
		if handler := sh.text(exitTrap); handler != "" {
			sh.at = sh.reads[0]
			sh.assign(exitTrap, scalar(""), nil)
			sh.eval(handler)
		}
	})
	sh.live, sh.exited, sh.status = sh.Or(sh.live, sh.exited), fdd.Empty, status
}

func (sh *shell) runScript(s *script, program *syntax.File) {
	outer, at := sh.script, sh.at
	sh.script = s
	sh.nested(func() { sh.statements(program.Stmts) })
	sh.script, sh.at = outer, at
}

// eval runs a text in place of the current line.
func (sh *shell) eval(code string) {
	s := &script{File: model.File{Lines: strings.Split(code, "\n")}, path: sh.script.pathOr(sh.text("0")), inPlace: sh.at}
	sh.within(slices.Clone(sh.reads), func() { sh.runScript(s, sh.parse(s)) })
}

func (s *script) pathOr(otherwise string) string {
	if s == nil {
		return otherwise
	}
	return s.path
}

// within runs something for which some more lines are responsible.
func (sh *shell) within(lines []model.Source, run func()) {
	outer := len(sh.context)
	sh.context = append(sh.context, lines...)
	run()
	sh.context = sh.context[:outer]
}

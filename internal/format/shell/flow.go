package shell

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// A loop holds the worlds that have left it, and those that have left its body.
type loop struct{ broke, continued worlds }

func (sh *shell) statements(all []*syntax.Stmt) {
	for _, s := range all {
		sh.statement(s)
	}
}

func (sh *shell) statement(s *syntax.Stmt) {
	if sh.live == fdd.Empty {
		return
	}
	sh.at = sh.script.line(s.Pos().Line())
	if call, ok := s.Cmd.(*syntax.CallExpr); ok && call.Pos().IsValid() {
		sh.at = sh.script.source(call)
	}
	sh.step(1)
	run := func() { sh.redirected(s.Redirs, func() { sh.command(s.Cmd) }) }
	switch at, before := sh.at, sh.firewallChanges(); {
	case s.Background:
		sh.subshell(run)
		if sh.firewallChanges() != before {
			sh.at = at
			sh.fail("run it in the foreground, or move it to a script of its own",
				"this command changes the firewall in the background, at a time that is not known")
		}
		sh.setCode("0")
	case s.Negated:
		sh.testing(run)
		sh.setStatus(sh.Minus(sh.live, sh.succeeded()), "1")
	default:
		run()
		if list, isList := s.Cmd.(*syntax.BinaryCmd); isList && (list.Op == syntax.Pipe || list.Op == syntax.PipeAll) || isSimple(s.Cmd) {
			sh.at = at
			sh.exitOnError()
		}
	}
}

func isSimple(c syntax.Command) bool {
	switch c.(type) {
	case *syntax.CallExpr, *syntax.Subshell, *syntax.TestClause, *syntax.ArithmCmd, *syntax.LetClause:
		return true
	}
	return false
}

// exitOnError does what "set -e" asks. A command whose status is neither known nor looked at is taken to succeed.
func (sh *shell) exitOnError() {
	if sh.tested > 0 || sh.hasOption(errorsExit) == fdd.Empty && len(sh.interim.traps) == 0 {
		return
	}
	failed := sh.where(sh.status, func(code string) bool { return code != "0" && !isOpaque(code) })
	if failed != fdd.Empty {
		sh.noteFailure()
	}
	if failed = sh.And(failed, sh.hasOption(errorsExit)); failed != fdd.Empty {
		sh.warnings.Add(sh.at, "set -e", "this command can fail on a host without rules, and set -e then ends the script")
		sh.exited, sh.failed, sh.live = sh.Or(sh.exited, failed), sh.Or(sh.failed, failed), sh.Minus(sh.live, failed)
	}
}

// testing runs commands whose status is looked at, and returns the lines of the values that they have read.
func (sh *shell) testing(run func()) []model.Source {
	outer := sh.reads
	sh.reads = nil
	sh.tested++
	run()
	sh.tested--
	reads := distinct(sh.reads)
	sh.reads = append(outer, reads...)
	return reads
}

func (sh *shell) command(c syntax.Command) {
	switch c := c.(type) {
	case nil:
		sh.setCode("0")
	case *syntax.CallExpr:
		sh.current = place{sh.script.Name, c.Pos()}
		sh.reached[sh.current] = true
		sh.each(func() { sh.simple(c) })
	case *syntax.DeclClause:
		sh.each(func() { sh.declaration(c) })
	case *syntax.TestClause:
		sh.each(func() { sh.setStatus(sh.extendedTest(c.X), "1") })
	case *syntax.ArithmCmd:
		sh.each(func() { sh.setStatus(sh.isNotZero(sh.arithmetic(c.X)), "1") })
	case *syntax.LetClause:
		for _, e := range c.Exprs {
			sh.each(func() {
				if quoted, ok := e.(*syntax.Word); ok {
					sh.setStatus(sh.isNotZero(sh.calculate(sh.literal(quoted))), "1")
				} else {
					sh.setStatus(sh.isNotZero(sh.arithmetic(e)), "1")
				}
			})
		}
	case *syntax.FuncDecl:
		sh.define(c.Name.Value, function{c.Body, sh.script, sh.live})
		sh.setCode("0")
	case *syntax.Block:
		sh.nested(func() { sh.statements(c.Stmts) })
	case *syntax.Subshell:
		sh.subshell(func() { sh.statements(c.Stmts) })
	case *syntax.TimeClause:
		if c.Stmt != nil {
			sh.statement(c.Stmt)
		}
	case *syntax.BinaryCmd:
		sh.sequence(c)
	case *syntax.IfClause:
		sh.forgetting(func() { sh.branch(c) })
	case *syntax.CaseClause:
		sh.each(func() { sh.cases(c) })
	case *syntax.WhileClause:
		sh.repeat(c.Do, func() worlds {
			sh.statements(c.Cond)
			if c.Until {
				return sh.Minus(sh.live, sh.succeeded())
			}
			return sh.succeeded()
		}, nil)
	case *syntax.ForClause:
		sh.forLoop(c)
	default:
		sh.fail("write it with plainer commands", "this kind of command is not interpreted")
	}
}

// define gives a function a body in some worlds. A nil body removes it.
func (sh *shell) define(name string, f function) {
	var all []function
	sh.traces++
	for _, other := range sh.functions[name] {
		other.when = sh.Minus(other.when, f.when)
		all = append(all, other)
	}
	sh.functions[name] = slices.DeleteFunc(append(all, f), func(f function) bool { return f.when == fdd.Empty || f.body == nil })
}

// sequence runs two commands with &&, || or | between.
func (sh *shell) sequence(c *syntax.BinaryCmd) {
	if c.Op == syntax.AndStmt || c.Op == syntax.OrStmt {
		reads := append(sh.testing(func() { sh.nested(func() { sh.statement(c.X) }) }), sh.script.line(c.Pos().Line()))
		going := sh.succeeded()
		if c.Op == syntax.OrStmt {
			going = sh.Minus(sh.live, going)
		}
		sh.in(going, func() { sh.within(reads, func() { sh.statement(c.Y) }) })
		return
	}
	pipe := &stream{}
	sh.subshell(func() {
		sh.streams["1"] = pipe
		sh.setOption(errorsExit, false)
		sh.statement(c.X)
	})
	first, failed := sh.status, sh.Minus(sh.hasOption(pipeFails), sh.succeeded())
	sh.subshell(func() {
		sh.streams["0"] = pipe
		sh.statement(c.Y)
	})
	for _, status := range first {
		sh.in(sh.And(failed, status.when, sh.succeeded()), func() { sh.setCode(status.Str) })
	}
}

func (sh *shell) branch(c *syntax.IfClause) {
	outer := len(sh.context)
	others := fdd.Empty // those that an earlier branch has taken
	for ; c != nil && sh.live != fdd.Empty; c = c.Else {
		taken := sh.live
		if len(c.Cond) > 0 {
			reads := sh.testing(func() { sh.statements(c.Cond) })
			sh.context, taken = append(append(sh.context, sh.script.line(c.Pos().Line())), reads...), sh.succeeded()
		}
		rest := sh.Minus(sh.live, taken)
		sh.live = taken
		sh.nested(func() { sh.statements(c.Then) })
		others, sh.live = sh.Or(others, sh.live), rest
	}
	sh.setCode("0")
	sh.live, sh.context = sh.Or(sh.live, others), sh.context[:outer]
}

func (sh *shell) cases(c *syntax.CaseClause) {
	subject := sh.literal(c.Word)
	matches := make([]worlds, len(c.Items))
	for i, item := range c.Items {
		for _, p := range item.Patterns {
			matches[i] = sh.Or(matches[i], sh.matches(subject, sh.pattern(p)))
		}
	}
	reads, open, falling, done := append(slices.Clone(sh.reads), sh.at), sh.live, fdd.Empty, fdd.Empty
	sh.setCode("0")
	for i, item := range c.Items {
		sh.live, open, falling = sh.Or(sh.And(open, matches[i]), falling), sh.Minus(open, matches[i]), fdd.Empty
		sh.within(append(reads, sh.script.line(item.Pos().Line())), func() { sh.nested(func() { sh.statements(item.Stmts) }) })
		switch item.Op {
		case syntax.Break:
			done = sh.Or(done, sh.live)
		case syntax.Fallthrough:
			falling = sh.live
		default:
			open = sh.Or(open, sh.live)
		}
	}
	sh.live = sh.Or(done, open, falling)
}

// body runs that of a loop once.
func (sh *shell) body(l *loop, statements []*syntax.Stmt) {
	sh.loops = append(sh.loops, l)
	sh.nested(func() { sh.statements(statements) })
	sh.loops, sh.live, l.continued = sh.loops[:len(sh.loops)-1], sh.Or(sh.live, l.continued), fdd.Empty
}

// repeat runs a body in the worlds that goesOn returns, until there is none. after, unless it is nil, follows each round.
func (sh *shell) repeat(statements []*syntax.Stmt, goesOn func() worlds, after func()) {
	const maxUndecided = 100
	l, ended, header, undecided := &loop{}, fdd.Empty, sh.at, 0
	for round := 1; sh.live != fdd.Empty; round++ {
		before, changes, progress, traces := sh.live, sh.changes+sh.firewallChanges(), sh.progress(), sh.traces
		// A round may change variables and change them back. To see that takes a copy, which is made ever more seldom.
		var frames []map[string][]variable
		if round >= 4 && round&(round-1) == 0 {
			frames = sh.copyOfFrames()
		}
		var going worlds
		steps, asks, lines := sh.steps, sh.asks, sh.linesRead
		sh.loops = append(sh.loops, l)
		sh.testing(func() { going = goesOn() })
		sh.loops = sh.loops[:len(sh.loops)-1]
		readsInput := sh.linesRead != lines
		ended, sh.live = sh.Or(ended, sh.Minus(sh.live, going)), going
		sh.within([]model.Source{header}, func() { sh.body(l, statements) })
		if after != nil {
			after()
		}
		sh.at = header
		isIdle := sh.live == before && progress == sh.progress()
		// A round that changes nothing only waits for the host to give another answer.
		if sh.live == before && changes == sh.changes+sh.firewallChanges() || isIdle && sameFrames(frames, sh.frames) {
			break
		}
		isWaiting := isIdle && traces == sh.traces || sh.asks != asks && !readsInput
		if isWaiting && round > freeRounds {
			sh.step((sh.steps - steps) * (waitingFactor - 1))
		}
		if sh.live != before {
			undecided++
		}
		if undecided > maxUndecided {
			sh.giveUp("give what it depends on a value with --var",
				"how often this loop runs is not known, and it may be more than 100 times, which is the limit")
		}
	}
	sh.live = sh.Or(sh.live, ended, l.broke)
	sh.setCode("0")
}

// progress returns a number that grows as the script reads lines or changes the firewall.
func (sh *shell) progress() int { return sh.linesRead + sh.firewallChanges() }

func (sh *shell) forLoop(c *syntax.ForClause) {
	if counting, ok := c.Loop.(*syntax.CStyleLoop); ok {
		calculate := func(e syntax.ArithmExpr) (notZero worlds) {
			sh.each(func() {
				value := "1"
				if e != nil {
					value = sh.arithmetic(e)
				}
				if isOpaque(value) {
					sh.fail("give it a value with --var", "how often this loop runs is not known: "+value)
				}
				notZero = sh.Or(notZero, sh.And(sh.live, sh.isNotZero(value)))
			})
			return notZero
		}
		calculate(counting.Init)
		sh.repeat(c.Do, func() worlds { return calculate(counting.Cond) }, func() { calculate(counting.Post) })
		return
	} else if c.Select {
		sh.fail("take the choice from an argument", "select asks a person, and is not interpreted")
	}
	over := c.Loop.(*syntax.WordIter)
	sh.each(func() {
		var items []string
		if over.InPos.IsValid() {
			items = sh.fields(over.Items...)
		} else {
			items = sh.lookUp("@").List
		}
		l, origins := &loop{}, originsOf(sh.origins(over))
		sh.setCode("0")
		for i := 0; i < len(items) && sh.live != fdd.Empty; i++ {
			sh.assign(over.Name.Value, scalar(items[i]), origins(items[i]))
			sh.body(l, c.Do)
		}
		sh.live = sh.Or(sh.live, l.broke)
	})
}

// originsOf returns a function that picks, of the lines that a list comes from, those that an item is written on.
func originsOf(lines []model.Source) func(item string) []model.Source {
	const few = 8
	byWord := map[string][]model.Source{}
	for _, line := range lines {
		for word := range strings.FieldsFuncSeq(line.Text, func(r rune) bool { return strings.ContainsRune(" \t\"'()=,;\\", r) }) {
			if len(byWord[word]) < few {
				byWord[word] = append(byWord[word], line)
			}
		}
	}
	return func(item string) []model.Source {
		if own := byWord[strings.SplitN(item, " ", 2)[0]]; own != nil {
			return own
		}
		return lines[max(len(lines)-few, 0):]
	}
}

package shell

import (
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
)

// A slicer divides a script that is not interpreted into passages, so that an edit which can reach a firewall command is told
// from one that cannot. It follows names and never values.
type slicer struct {
	path    string
	printer *syntax.Printer
	// finder knows the values of the script's variables.
	finder *refFinder
	// shared has the variables that some function uses without declaring them. That function sees its caller's local ones.
	shared   map[string]bool
	passages []format.Passage
	// runsOnce tells of each passage whether it is in no function and no loop. Those run in the order in which they stand.
	runsOnce []bool
}

// A scope holds what the commands at some place in a script depend on.
type scope struct {
	// key stands for the conditions, loops and redirections around the place. uses and refs are theirs.
	key  string
	uses []string
	refs []format.Ref
	// sink describes where the output goes, if that is a file or a pipe.
	sink     *effects
	function *functionScope
	// loops has a name for each loop around the place, which the passages that leave the loop define.
	loops       []string
	conditional bool
}

// A functionScope is for the body of a function or, without a name, for the top of a file.
type functionScope struct {
	name   string
	locals map[string]bool
	// returns has a name for the last "return" so far, which only the commands after it depend on.
	returns []string
}

// passagesOf returns those of a script.
func passagesOf(path, code string) []format.Passage {
	s := &slicer{path: path, printer: syntax.NewPrinter(syntax.SingleLine(true)), finder: newRefFinder(), shared: map[string]bool{}}
	lex(code, s.finder.command)
	s.finder.take()
	s.finder.valuesKnown = true
	program, err := parseShallow(text.Valid(code) + "\n")
	if err != nil || hasTemplateTags(code) {
		s.byLines(code)
		return s.passages
	}
	for node := range syntax.Preorder(program) {
		if f, ok := node.(*syntax.FuncDecl); ok {
			s.noteShared(f)
		}
	}
	statements := program.Stmts
	// To exit at the very end changes nothing.
	if last := len(statements) - 1; last >= 0 && isCallOf(statements[last], "exit") {
		statements = statements[:last]
	} else if last >= 0 && isCallOf(statements[last], "exec") && len(statements[last].Cmd.(*syntax.CallExpr).Args) > 1 {
		call := statements[last].Cmd.(*syntax.CallExpr)
		call.Args = call.Args[1:]
	}
	s.statements(statements, scope{function: &functionScope{}})
	s.orderWrites()
	return s.passages
}

func callOf(program string) *syntax.CallExpr {
	return &syntax.CallExpr{Args: []*syntax.Word{word(program)}}
}

func isCallOf(statement *syntax.Stmt, program string) bool {
	call, ok := statement.Cmd.(*syntax.CallExpr)
	return ok && len(call.Args) > 0 && call.Args[0].Lit() == program
}

// inspect visits the syntax of a function's body, without that of the functions which it defines.
func inspect(f *syntax.FuncDecl, visit func(syntax.Node)) {
	syntax.Walk(f.Body, func(node syntax.Node) bool {
		_, isFunction := node.(*syntax.FuncDecl)
		visit(node)
		return !isFunction
	})
}

func localsOf(f *syntax.FuncDecl) map[string]bool {
	locals := map[string]bool{}
	inspect(f, func(node syntax.Node) {
		if d, ok := node.(*syntax.DeclClause); ok && d.Variant.Value == "local" {
			for _, a := range d.Args {
				if a.Name != nil {
					locals[a.Name.Value] = true
				}
			}
		}
	})
	return locals
}

func (s *slicer) noteShared(f *syntax.FuncDecl) {
	locals := localsOf(f)
	inspect(f, func(node syntax.Node) {
		var name *syntax.Lit
		switch node := node.(type) {
		case *syntax.ParamExp:
			name = node.Param
		case *syntax.Assign:
			name = node.Name
		}
		if name != nil && !locals[name.Value] {
			s.shared[name.Value] = true
		}
	})
}

// print returns some syntax without comments, and spaced in one way.
func (s *slicer) print(node syntax.Node) string {
	var b strings.Builder
	_ = s.printer.Print(&b, node) // it prints all that it is given here
	return strings.TrimSpace(b.String())
}

func (s *slicer) statements(all []*syntax.Stmt, in scope) {
	for i, statement := range all {
		// The status of one command is a condition of the next, if that asks for it.
		if i > 0 && asksForStatus(statement) {
			s.statement(statement, s.guarded(in, "after", s.print(all[i-1])))
		} else {
			s.statement(statement, in)
		}
	}
}

// asksForStatus reports whether a statement has $? in its first command or condition.
func asksForStatus(statement *syntax.Stmt) (found bool) {
	var head syntax.Node = statement
	switch c := statement.Cmd.(type) {
	case *syntax.IfClause:
		if len(c.Cond) == 0 {
			return false
		}
		head = c.Cond[0]
	case *syntax.CaseClause:
		head = c.Word
	case *syntax.FuncDecl, *syntax.Block, *syntax.Subshell, *syntax.ForClause, *syntax.WhileClause:
		return false
	}
	syntax.Walk(head, func(node syntax.Node) bool {
		p, ok := node.(*syntax.ParamExp)
		found = found || ok && p.Param.Value == "?"
		return !found
	})
	return found
}

// isFlat reports whether a statement is a simple command, or a pipeline of them. Such a statement is one passage.
func isFlat(statement *syntax.Stmt) bool {
	switch c := statement.Cmd.(type) {
	case *syntax.BinaryCmd:
		return (c.Op == syntax.Pipe || c.Op == syntax.PipeAll) && isFlat(c.Y) && isFlat(c.X)
	case *syntax.FuncDecl, *syntax.Block, *syntax.Subshell, *syntax.IfClause, *syntax.CaseClause, *syntax.ForClause, *syntax.WhileClause:
		return false
	}
	return true
}

func (s *slicer) statement(statement *syntax.Stmt, in scope) {
	line := int(statement.Pos().Line())
	if isFlat(statement) {
		s.add(line, s.effectsOf(s.print(statement), in), in)
		return
	}
	if len(statement.Redirs) > 0 {
		in = s.redirected(in, s.print(&syntax.Stmt{Cmd: callOf("cat"), Redirs: statement.Redirs}))
	}
	if statement.Negated {
		in.key = digest(in.key + "!")
	}
	switch c := statement.Cmd.(type) {
	case *syntax.FuncDecl:
		in.function, in.loops, in.conditional = &functionScope{name: c.Name.Value, locals: localsOf(c)}, nil, true
		in.key, in.uses = digest(in.key+c.Name.Value+"()"), append(slices.Clip(in.uses), callsOf+c.Name.Value)
		s.statement(c.Body, in)
	case *syntax.Block:
		s.statements(c.Stmts, in)
	case *syntax.Subshell:
		in.key = digest(in.key + "()")
		s.statements(c.Stmts, in)
	case *syntax.BinaryCmd:
		s.binary(c, in)
	case *syntax.IfClause:
		s.branches(c, in)
	case *syntax.CaseClause:
		s.cases(c, in)
	case *syntax.WhileClause:
		s.statements(c.Cond, in)
		s.loop(c.Do, s.guarded(in, "while "+strconv.FormatBool(c.Until), s.printAll(c.Cond)))
	case *syntax.ForClause:
		head := s.print(&syntax.ForClause{Select: c.Select, Loop: c.Loop, Do: []*syntax.Stmt{{Cmd: callOf(":")}}})
		s.add(line, s.effectsOf(head, in), in)
		s.loop(c.Do, s.guarded(in, "for", head))
	}
}

func (s *slicer) printAll(statements []*syntax.Stmt) string {
	texts := make([]string, len(statements))
	for i, statement := range statements {
		texts[i] = s.print(statement)
	}
	return strings.Join(texts, "\n")
}

func (s *slicer) binary(c *syntax.BinaryCmd, in scope) {
	if c.Op == syntax.Pipe || c.Op == syntax.PipeAll {
		if isFlat(c.Y) {
			s.statement(c.X, s.redirected(in, s.print(c.Y)))
		} else {
			s.statement(c.X, in)
		}
		s.statement(c.Y, s.guarded(in, "|", s.print(c.X)))
		return
	}
	// In a long chain each link adds itself to the conditions, so that the work stays linear.
	links := []*syntax.BinaryCmd{c}
	for {
		inner, ok := links[len(links)-1].X.Cmd.(*syntax.BinaryCmd)
		if !ok || inner.Op == syntax.Pipe || inner.Op == syntax.PipeAll || links[len(links)-1].X.Negated {
			break
		}
		links = append(links, inner)
	}
	previous := links[len(links)-1].X
	s.statement(previous, in)
	for _, link := range slices.Backward(links) {
		in = s.guarded(in, link.Op.String(), s.print(previous))
		previous = link.Y
		s.statement(previous, in)
	}
}

func (s *slicer) branches(c *syntax.IfClause, in scope) {
	for ; c != nil && len(c.Cond) > 0; c = c.Else {
		s.statements(c.Cond, in)
		in = s.guarded(in, "if", s.printAll(c.Cond))
		s.statements(c.Then, in)
		in.key = digest(in.key + "else")
	}
	if c != nil {
		s.statements(c.Then, in)
	}
}

func (s *slicer) cases(c *syntax.CaseClause, in scope) {
	subject := ": " + s.print(c.Word)
	s.add(int(c.Pos().Line()), s.effectsOf(subject, in), in)
	in = s.guarded(in, "case", subject)
	// An item depends on the earlier ones that may take its values, or that run on into it.
	afterAll, afterWildcards := in, in
	for _, item := range c.Items {
		patterns := ":"
		for _, pattern := range item.Patterns {
			patterns += " " + s.print(pattern)
		}
		hasWildcard := strings.ContainsAny(patterns, "*?[$")
		afterAll = s.guarded(afterAll, item.Op.String(), patterns)
		if hasWildcard {
			s.statements(item.Stmts, afterAll)
		} else {
			s.statements(item.Stmts, s.guarded(afterWildcards, "in", patterns))
		}
		if hasWildcard || item.Op != syntax.Break {
			afterWildcards = s.guarded(afterWildcards, item.Op.String(), patterns)
		}
	}
}

func (s *slicer) loop(body []*syntax.Stmt, in scope) {
	name := loopOf + s.path + " " + in.key
	in.loops, in.uses = append(slices.Clip(in.loops), name), append(slices.Clip(in.uses), name)
	s.statements(body, in)
}

// guarded returns the scope of the commands that run only as some code decides.
func (s *slicer) guarded(in scope, kind, code string) scope {
	e := s.effectsOf(code, in)
	in.key, in.conditional = digest(in.key+kind+" "+e.key), true
	in.uses = slices.Concat(in.uses, e.uses, prefixed(statusOf, e.programs))
	if kind == "|" {
		in.uses = append(in.uses, prefixed(outputOf, e.programs)...)
	}
	in.uses, in.refs = sortedSet(in.uses), slices.Concat(in.refs, e.refs)
	// Each passage gets a copy of these. If they are many, a passage of their own stands for them.
	if len(in.uses)+len(in.refs) > maxInherited {
		name := "sh conditions " + s.path + " " + in.key
		s.passages = append(s.passages, format.Passage{Line: 1, Defines: []string{name}, Uses: in.uses, Refs: in.refs})
		s.runsOnce = append(s.runsOnce, false)
		in.uses, in.refs = []string{name}, nil
	}
	return in
}

const maxInherited = 200

// redirected returns the scope of the commands whose input and output are those of some code.
func (s *slicer) redirected(in scope, code string) scope {
	sink := s.effectsOf(code, in)
	if sink.key == "cat" { // the output is only thrown away
		return in
	}
	conditional := in.conditional
	in = s.guarded(in, ">", code)
	in.conditional = conditional
	if sink.firewall || len(sink.files) > 0 {
		in.sink = sink
	}
	return in
}

// add makes the passages for one command.
func (s *slicer) add(line int, e *effects, in scope) {
	f := in.function
	p := format.Passage{
		Line: line, Key: in.key + " " + e.key, Firewall: e.firewall, Refs: slices.Concat(in.refs, e.refs),
		Defines: slices.Concat(e.defines, e.files, linesOfFiles(e.files, e.lineStarts)),
		Uses:    slices.Concat(in.uses, e.uses, f.returns, []string{wholeScript}),
	}
	// A function that has the name of a firewall program decides what all its commands do.
	p.Firewall = p.Firewall || programPattern().MatchString(f.name)
	if in.sink != nil && e.prints {
		p.Firewall = p.Firewall || in.sink.firewall
		p.Defines = slices.Concat(p.Defines, in.sink.files, linesOfFiles(in.sink.files, e.lineStarts))
		p.Uses = append(p.Uses, prefixed(outputOf, e.programs)...)
	}
	if e.exits || e.failsExit && !in.conditional {
		p.Defines = append(p.Defines, wholeScript)
	}
	if e.leavesLoop {
		p.Defines = append(p.Defines, in.loops...)
	}
	if e.returns {
		f.returns = []string{returnOf + s.path + " " + digest(p.Key)}
		p.Defines = append(p.Defines, f.returns[0])
	}
	for _, name := range e.callees {
		p.Defines = append(p.Defines, argumentsOf+name)
	}
	first := len(s.passages)
	s.passages = append(s.passages, p)
	if f.name != "" {
		s.passages = append(s.passages, resultPassage(p, e, f.name))
	}
	// A function's output and status are also those of the functions that it calls.
	for _, result := range []string{outputOf, statusOf} {
		if f.name != "" && len(e.programs) > 0 {
			s.passages = append(s.passages, format.Passage{
				Line: line, Key: in.key + " " + result, Defines: []string{result + f.name}, Uses: prefixed(result, e.programs),
			})
		}
	}
	// That a function is called matters to all its commands, but its arguments only to those that use them.
	for _, name := range e.callees {
		s.passages = append(s.passages, format.Passage{
			Line: line, Key: in.key + " call " + name, Refs: in.refs,
			Defines: []string{callsOf + name}, Uses: slices.Concat(in.uses, f.returns),
		})
	}
	for i := first; i < len(s.passages); i++ {
		s.runsOnce = append(s.runsOnce, f.name == "" && len(in.loops) == 0)
	}
}

// resultPassage returns a copy of a function's passage, for a caller that uses the function's output or status.
// That caller has its own arguments in its key, so the copy has names of its own which lead to no other call.
func resultPassage(p format.Passage, e *effects, function string) format.Passage {
	const suffix = " for a result"
	isOwn := func(name string) bool {
		return name == argumentsOf+function || strings.HasSuffix(name, " in "+function) ||
			strings.HasPrefix(name, returnOf) || strings.HasPrefix(name, loopOf)
	}
	result := format.Passage{Line: p.Line, Key: p.Key, Refs: p.Refs}
	for _, name := range p.Defines {
		if isOwn(name) {
			result.Defines = append(result.Defines, name+suffix)
		}
	}
	for _, name := range p.Uses {
		if isOwn(name) {
			result.Uses = append(result.Uses, name+suffix)
		} else if name != callsOf+function {
			result.Uses = append(result.Uses, name)
		}
	}
	if e.prints {
		result.Defines = append(result.Defines, outputOf+function)
	}
	if !e.isMessage {
		result.Defines = append(result.Defines, statusOf+function)
	}
	return result
}

func sortedSet(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}

func prefixed(prefix string, names []string) []string {
	all := make([]string, len(names))
	for i, name := range names {
		all[i] = prefix + name
	}
	return all
}

package shell

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/fdd"
)

// An environment lets package expand see the shell's variables.
type environment struct {
	*shell
	// read counts the bytes of the values that one expansion has asked for.
	read *int
}

// mayBeUnset goes before the name of a variable that has a default. To that, one which the script has not set is unset.
const mayBeUnset = "?"

func (e environment) Get(name string) expand.Variable {
	own, hasDefault := strings.CutPrefix(name, mayBeUnset)
	if name == "IFS" {
		// It is read for every word, and is no cause of any.
		reads := e.reads
		defer func() { e.reads = reads }()
	} else if name == "?" {
		own, hasDefault = name, false
	}
	value := e.lookUp(own)
	*e.read += size(value)
	e.bound(*e.read / 4) // an expansion may ask for a value several times
	if hasDefault && e.is(unsetVariable, value.Str) {
		return expand.Variable{}
	}
	return value
}

func (e environment) Set(name string, value expand.Variable) error {
	e.assign(strings.TrimPrefix(name, mayBeUnset), value, distinct(append(slices.Clone(e.reads), e.at)))
	return nil
}

func (e environment) Each(visit func(string, expand.Variable) bool) {
	for _, frame := range e.frames {
		for name, values := range frame {
			if syntax.ValidName(name) && e.where(values, func(string) bool { return true }) != fdd.Empty && !visit(name, scalar("")) {
				return
			}
		}
	}
}

// expanded calls a function of package expand, which panics on some odd syntax.
func expanded[T any](sh *shell, call func(*expand.Config) (T, error)) T {
	config := &expand.Config{
		Env: environment{sh, new(int)},
		CmdSubst: func(w io.Writer, node *syntax.CmdSubst) error {
			_, err := io.WriteString(w, sh.content(sh.substitute(node, node.Stmts)))
			return err
		},
		ProcSubst: func(node *syntax.ProcSubst) (string, error) {
			if node.Op != syntax.CmdIn {
				return "/dev/null", nil
			}
			name := "/dev/fd/" + strconv.Itoa(len(sh.files))
			sh.files[name] = sh.substitute(node, node.Stmts)
			return name, nil
		},
	}
	defer func() {
		switch failure := recover().(type) {
		case nil:
		case fault:
			panic(failure)
		default:
			sh.fail("write it in a plainer way", "this expansion cannot be interpreted")
		}
	}()
	result, err := call(config)
	if err != nil {
		sh.fail("a shell would stop here too", err.Error())
	}
	return result
}

// A substitution is what the commands in $(…) have printed, in the worlds in which they have run.
type substitution struct {
	printed *stream
	ran     worlds
}

// substitute runs the commands of a substitution, but not again when the command around it is repeated for other worlds.
func (sh *shell) substitute(node syntax.Node, statements []*syntax.Stmt) *stream {
	if sh.substituted == nil {
		sh.substituted = map[syntax.Node]*substitution{}
	}
	if sh.substituted[node] == nil {
		sh.substituted[node] = &substitution{printed: &stream{}}
	}
	s, at := sh.substituted[node], sh.at
	sh.in(sh.Minus(sh.live, s.ran), func() {
		s.ran = sh.Or(s.ran, sh.live)
		sh.subshell(func() {
			sh.streams["1"] = s.printed
			sh.setOption(errorsExit, false)
			if len(statements) == 1 && statements[0].Cmd == nil { // $(<FILE)
				statements = []*syntax.Stmt{{Cmd: &syntax.CallExpr{Args: []*syntax.Word{word("cat")}}, Redirs: statements[0].Redirs, Position: statements[0].Position}}
			}
			sh.statements(statements)
		})
	})
	sh.at = at
	return s.printed
}

func word(literal string) *syntax.Word {
	return &syntax.Word{Parts: []syntax.WordPart{&syntax.Lit{Value: literal}}}
}

func (sh *shell) literal(w *syntax.Word) string {
	if w == nil {
		return ""
	}
	return expanded(sh, func(c *expand.Config) (string, error) { return expand.Literal(c, sh.prepared(w)) })
}

func (sh *shell) pattern(w *syntax.Word) string {
	return expanded(sh, func(c *expand.Config) (string, error) { return expand.Pattern(c, sh.prepared(w)) })
}

// fields expands the words of a command.
func (sh *shell) fields(words ...*syntax.Word) (fields []string) {
	for _, w := range words {
		own := []string{w.Lit()}
		if own[0] == "" || strings.ContainsAny(own[0], `\{~`) {
			own = expanded(sh, func(c *expand.Config) ([]string, error) { return expand.Fields(c, sh.prepared(w)) })
		}
		sh.step(len(own) / 20)
		hasWildcard := slices.ContainsFunc(w.Parts, func(part syntax.WordPart) bool {
			literal, ok := part.(*syntax.Lit)
			return ok && strings.ContainsAny(literal.Value, "*?")
		})
		for _, field := range own {
			if hasWildcard {
				fields = append(fields, sh.glob(field)...)
			} else {
				fields = append(fields, field)
			}
		}
	}
	return fields
}

// prepared returns a word in which all that computes with a placeholder has become a placeholder itself.
func (sh *shell) prepared(w *syntax.Word) *syntax.Word {
	if w == nil {
		return nil
	}
	return &syntax.Word{Parts: sh.preparedParts(w.Parts)}
}

func (sh *shell) preparedParts(parts []syntax.WordPart) []syntax.WordPart {
	parts = slices.Clone(parts)
	for i, part := range parts {
		switch part := part.(type) {
		case *syntax.DblQuoted:
			parts[i] = &syntax.DblQuoted{Dollar: part.Dollar, Parts: sh.preparedParts(part.Parts)}
		case *syntax.ArithmExp:
			parts[i] = &syntax.Lit{Value: sh.arithmetic(part.X)}
		case *syntax.ParamExp:
			sh.nested(func() { parts[i] = sh.preparedParameter(part) })
		}
	}
	return parts
}

func (sh *shell) preparedCalculation(e syntax.ArithmExpr) syntax.ArithmExpr {
	switch e := e.(type) {
	case *syntax.Word:
		if len(e.Parts) == 1 {
			if p, ok := e.Parts[0].(*syntax.ParamExp); ok && p.Exp != nil && p.Index == nil && p.Exp.Op <= syntax.AssignUnsetOrNull {
				return sh.prepared(e)
			}
		}
	case *syntax.ParenArithm:
		return &syntax.ParenArithm{X: sh.preparedCalculation(e.X)}
	case *syntax.UnaryArithm:
		return &syntax.UnaryArithm{Op: e.Op, Post: e.Post, X: sh.preparedCalculation(e.X)}
	case *syntax.BinaryArithm:
		return &syntax.BinaryArithm{Op: e.Op, X: sh.preparedCalculation(e.X), Y: sh.preparedCalculation(e.Y)}
	}
	return e
}

func (sh *shell) preparedParameter(p *syntax.ParamExp) syntax.WordPart {
	index, _ := p.Index.(*syntax.Word)
	whole := p.Index == nil || index != nil && (index.Lit() == "@" || index.Lit() == "*")
	if p.Param == nil || p.Names != 0 || whole && p.Exp == nil && p.Repl == nil && p.Slice == nil && !p.Length && !p.Excl {
		return p
	}
	name, own := p.Param.Value, *p
	value := sh.lookUp(name)
	if p.Exp != nil && p.Exp.Op <= syntax.AssignUnsetOrNull && p.Index == nil && !p.Excl {
		own.Exp = &syntax.Expansion{Op: p.Exp.Op, Word: sh.prepared(p.Exp.Word)}
		// A placeholder alone may be empty.
		_, mayBeEmpty := sh.placeholderOf(value.Str)
		switch op := p.Exp.Op; {
		case !mayBeEmpty:
			return &own
		case op == syntax.ErrorUnset, op == syntax.ErrorUnsetOrNull:
			sh.noteOption("needs "+sh.readable(value.Str), "the script stops here unless "+name+" has a value")
			return &own
		case op == syntax.AlternateUnset, op == syntax.AlternateUnsetOrNull:
			if !sh.narrow(sh.isSet(value.Str)) {
				own.Exp.Word = nil
			}
			return &own
		case sh.is(unsetVariable, value.Str):
			own.Param = &syntax.Lit{Value: mayBeUnset + name}
			return &own
		}
	}
	isKeyed := value.Kind == expand.Associative
	if unknowns, opaque := sh.inputs(p, isKeyed); opaque {
		return &syntax.Lit{Value: sh.unknown(printed(p) + unknowns)}
	}
	if p.Repl != nil && p.Repl.All {
		with := sh.literal(p.Repl.With)
		sh.bound(size(value) * len(with) / 16) // far fewer than all its bytes are replaced, as a rule
		own.Repl = &syntax.Replace{All: true, Orig: p.Repl.Orig, With: &syntax.Word{Parts: []syntax.WordPart{&syntax.SglQuoted{Value: with}}}}
	}
	if !whole && isKeyed {
		own.Index = &syntax.Word{Parts: []syntax.WordPart{&syntax.SglQuoted{Value: sh.key(p.Index)}}}
	}
	return &own
}

// inputs returns the values that a computation starts from, and whether a placeholder is among them. keyed says that an index is no variable.
func (sh *shell) inputs(node syntax.Node, keyed bool) (values string, opaque bool) {
	note := func(name, value string) {
		values, opaque = values+" "+name+"="+value, opaque || isOpaque(value)
	}
	variable := func(name string) {
		v := environment{sh, new(int)}.Get(name)
		note(name, v.Str+strings.Join(v.List, " "))
		if target, isIndirect := node.(*syntax.ParamExp); syntax.ValidName(v.Str) && (!isIndirect || target.Excl && target.Param.Value == name) {
			note(v.Str, sh.lookUp(v.Str).Str)
		}
	}
	var calculation func(e syntax.ArithmExpr)
	calculation = func(e syntax.ArithmExpr) {
		switch e := e.(type) {
		case *syntax.Word:
			if syntax.ValidName(e.Lit()) {
				variable(e.Lit())
			}
		case *syntax.ParenArithm:
			calculation(e.X)
		case *syntax.UnaryArithm:
			calculation(e.X)
		case *syntax.BinaryArithm:
			if calculation(e.Y); e.Op != syntax.Assgn {
				calculation(e.X)
			}
		}
	}
	if e, ok := node.(syntax.ArithmExpr); ok {
		calculation(e)
	}
	syntax.Walk(node, func(inner syntax.Node) bool {
		switch inner := inner.(type) {
		case *syntax.CmdSubst:
			note("output", sh.content(sh.substitute(inner, inner.Stmts)))
			return false
		case *syntax.ArithmExp:
			calculation(inner.X)
		case *syntax.ParamExp:
			// To pick an element, or to count them, is not to look into them.
			if v := sh.lookUp(inner.Param.Value); v.Kind < expand.Indexed || inner.Exp != nil || inner.Repl != nil || inner != node {
				variable(inner.Param.Value)
			}
			if !keyed || inner != node {
				calculation(inner.Index)
			}
			if inner.Slice != nil {
				calculation(inner.Slice.Offset)
				calculation(inner.Slice.Length)
			}
		}
		return true
	})
	return values, opaque
}

// arithmetic returns a number, or a placeholder.
func (sh *shell) arithmetic(e syntax.ArithmExpr) string {
	own := sh.preparedCalculation(e)
	values, opaque := sh.inputs(own, false)
	if !opaque {
		return strconv.Itoa(expanded(sh, func(c *expand.Config) (int, error) { return expand.Arithm(c, own) }))
	}
	result := sh.unknown(printed(&syntax.ArithmExp{X: e}) + values)
	syntax.Walk(e, func(node syntax.Node) bool {
		var target syntax.ArithmExpr
		if change, ok := node.(*syntax.UnaryArithm); ok && (change.Op == syntax.Inc || change.Op == syntax.Dec) {
			target = change.X
		} else if change, ok := node.(*syntax.BinaryArithm); ok && strings.HasSuffix(change.Op.String(), "=") && !slices.Contains([]string{"==", "!=", "<=", ">="}, change.Op.String()) {
			target = change.X
		}
		if name, ok := target.(*syntax.Word); ok {
			sh.assign(name.Lit(), scalar(sh.unknown(name.Lit()+" after "+result)), nil)
		}
		return true
	})
	return result
}

// calculate returns the value of an expression that is given as text.
func (sh *shell) calculate(expression string) string {
	e, err := syntax.NewParser().Arithmetic(strings.NewReader(expression))
	if isOpaque(expression) {
		return sh.unknown(expression)
	} else if err != nil || e == nil {
		sh.fail("write a number, or arithmetic", fmt.Sprintf("bad expression %q", expression))
	}
	return sh.arithmetic(e)
}

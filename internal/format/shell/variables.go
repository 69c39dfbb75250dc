package shell

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// A variable is the value that one has in some worlds, with the lines that gave it.
type variable struct {
	expand.Variable
	when    worlds
	origins []model.Source
}

type function struct {
	body   *syntax.Stmt
	script *script
	when   worlds
}

// A process holds what a subshell has a copy of. Its slices of variables and functions are never changed.
type process struct {
	// frames has the global variables, and then the local ones of each function that is running.
	frames    []map[string][]variable
	functions map[string][]function
	streams   map[string]*stream // by descriptor; nil is the terminal
	// These hold the worlds that are on their way out of something.
	exited, returned worlds
	loops            []*loop
	// failed holds the worlds in which this process, or one around it, has ended with an error.
	failed worlds
}

// The shell's options are kept like variables, under names that none can have.
const (
	errorsExit  = "set -e"
	unsetExits  = "set -u"
	pipeFails   = "set -o pipefail"
	exportsAll  = "set -a"
	echoEscapes = "echo -e"
	exitTrap    = "trap EXIT"
)

func newProcess() process {
	return process{frames: []map[string][]variable{{}}, functions: map[string][]function{}, streams: map[string]*stream{}}
}

// subshell runs something with a copy of the process.
func (sh *shell) subshell(run func()) {
	outer := sh.process
	sh.process = process{
		frames: sh.copyOfFrames(), functions: maps.Clone(outer.functions), streams: maps.Clone(outer.streams), failed: outer.failed,
	}
	changes := sh.changes
	sh.assign(exitTrap, scalar(""), nil)
	sh.nested(run)
	sh.live = sh.Or(sh.live, sh.returned)
	sh.finish()
	sh.process, sh.changes = outer, changes
}

func (sh *shell) copyOfFrames() (frames []map[string][]variable) {
	for _, frame := range sh.frames {
		frames = append(frames, maps.Clone(frame))
		sh.step(len(frame) / 100)
	}
	return frames
}

// sameFrames reports whether all variables have the same values in the same worlds.
func sameFrames(a, b []map[string][]variable) bool {
	sameValues := func(x, y []variable) bool {
		isMissing := func(v variable) bool {
			return !slices.ContainsFunc(y, func(w variable) bool { return v.when == w.when && same(v.Variable, w.Variable) })
		}
		return len(x) == len(y) && !slices.ContainsFunc(x, isMissing)
	}
	return slices.EqualFunc(a, b, func(x, y map[string][]variable) bool { return maps.EqualFunc(x, y, sameValues) })
}

func scalar(s string) expand.Variable { return expand.Variable{Set: true, Kind: expand.String, Str: s} }

func list(items []string) expand.Variable {
	return expand.Variable{Set: true, Kind: expand.Indexed, List: append([]string{}, items...)}
}

func same(a, b expand.Variable) bool {
	return a.Set == b.Set && a.Kind == b.Kind && a.Str == b.Str && slices.Equal(a.List, b.List) &&
		slices.Equal(a.Indexes, b.Indexes) && maps.Equal(a.Map, b.Map)
}

// with returns a variable's values once it has another in the live worlds.
func (sh *shell) with(values []variable, value expand.Variable, origins []model.Source) (after []variable, changed bool) {
	own := variable{value, sh.live, origins}
	changed = sh.live != fdd.Empty
	sh.spend(len(values)-freeCases, "values of its variables")
	for _, v := range values {
		if same(v.Variable, value) {
			changed, own.when = sh.Minus(sh.live, v.when) != fdd.Empty, sh.Or(own.when, v.when)
			continue
		}
		v.when = sh.Minus(v.when, sh.live)
		if v.when != fdd.Empty {
			after = append(after, v)
		}
	}
	return append(after, own), changed
}

// frameOf returns the innermost frame that has a variable, or else the global one.
func (sh *shell) frameOf(name string) map[string][]variable {
	for _, frame := range slices.Backward(sh.frames) {
		if _, has := frame[name]; has {
			return frame
		}
	}
	return sh.frames[0]
}

// size returns roughly the bytes that a value takes.
func size(v expand.Variable) int {
	const overhead = 16
	bytes := len(v.Str) + overhead*(len(v.List)+len(v.Map))
	for _, item := range v.List {
		bytes += len(item)
	}
	return bytes
}

func (sh *shell) assign(name string, value expand.Variable, origins []model.Source) {
	sh.step(len(value.Str)/1000 + (len(value.List)+len(value.Map)+len(origins))/1000)
	sh.bound(size(value))
	sh.noteSecret(name, value.Str)
	frame := sh.frameOf(name)
	var changed bool
	frame[name], changed = sh.with(frame[name], value, origins)
	if changed {
		sh.changes++
	}
	if len(frame[name]) > maxValues {
		sh.giveUp(decideAdvice, "the conditions of this script give "+name+" more than 1,024 values")
	}
}

// makeLocal gives the running function a variable of its own.
func (sh *shell) makeLocal(name string) {
	frame := sh.frames[len(sh.frames)-1]
	if _, has := frame[name]; !has {
		frame[name] = sh.frameOf(name)[name]
		sh.assign(name, expand.Variable{}, nil)
	}
}

// choose returns the first of some values that a live world has, and narrows to its worlds.
func (sh *shell) choose(values []variable) (expand.Variable, bool) {
	for i, v := range values {
		if sh.narrow(v.when) {
			sh.spend((i-freeCases)/4, "values of its variables")
			sh.reads = append(sh.reads, v.origins...)
			return v.Variable, true
		}
	}
	return expand.Variable{}, false
}

// lookUp returns a variable. One that the script has not set is a placeholder.
func (sh *shell) lookUp(name string) expand.Variable {
	if position, err := strconv.Atoi(name); err == nil && position > 0 || name == "#" {
		args := sh.lookUp("@").List
		switch open := len(args) > 0 && args[len(args)-1] == sh.marks[placeholder{unsetVariable, "1"}]; {
		case open && name == "#", open && position > len(args):
			return scalar(sh.unsetMark(name))
		case name == "#":
			return scalar(strconv.Itoa(len(args)))
		case position <= len(args):
			return scalar(args[position-1])
		}
		return expand.Variable{}
	}
	switch name {
	case "*":
		name = "@"
	case "?":
		status, _ := sh.choose(sh.status)
		return scalar(cmp.Or(status.Str, "0"))
	case "BASH_SOURCE":
		return list([]string{sh.script.path})
	}
	if value, set := sh.choose(sh.frameOf(name)[name]); set {
		return value
	} else if value, given := sh.options.Vars[name]; given {
		return scalar(value)
	}
	return scalar(sh.unsetMark(name))
}

// text returns the value of a variable that the interpreter itself has set.
func (sh *shell) text(name string) string { return sh.lookUp(name).Str }

func (sh *shell) setOption(name string, on bool) {
	value := ""
	if on {
		value = "on"
	}
	sh.assign(name, scalar(value), nil)
}

// where returns the live worlds in which a variable has a value that passes a test.
func (sh *shell) where(values []variable, passes func(string) bool) worlds {
	found := fdd.Empty
	for _, v := range values {
		if passes(v.Str) {
			found = sh.Or(found, v.when)
		}
	}
	return sh.And(sh.live, found)
}

func (sh *shell) hasOption(name string) worlds {
	return sh.where(sh.frames[0][name], func(value string) bool { return value != "" })
}

// succeeded returns the live worlds in which the last command did.
func (sh *shell) succeeded() worlds {
	return sh.Minus(sh.live, sh.where(sh.status, func(code string) bool { return code != "0" }))
}

func (sh *shell) setCode(code string) { sh.status, _ = sh.with(sh.status, scalar(code), nil) }

// setStatus has the last command succeed in some worlds, and fail with a code in the other live ones.
func (sh *shell) setStatus(ok worlds, code string) {
	sh.setCode("0")
	if ok != fdd.Full {
		sh.in(sh.Minus(sh.live, ok), func() { sh.setCode(code) })
	}
}

func (sh *shell) setResult(ok bool) {
	if ok {
		sh.setCode("0")
	} else {
		sh.setCode("1")
	}
}

// in runs something in some of the live worlds alone.
func (sh *shell) in(some worlds, run func()) {
	others := sh.Minus(sh.live, some)
	sh.live = sh.And(sh.live, some)
	if sh.live != fdd.Empty {
		run()
	}
	sh.live = sh.Or(sh.live, others)
}

// origins returns the lines that a value made now comes from: those of a piece of syntax, and of what has been read.
func (sh *shell) origins(node syntax.Node) []model.Source {
	return distinct(slices.Concat(sh.reads, sh.script.lines(node)))
}

func distinct(lines []model.Source) []model.Source {
	if len(lines) < 2 {
		return lines
	}
	seen := make(map[model.Source]bool, len(lines))
	return slices.DeleteFunc(lines, func(line model.Source) bool {
		repeat := seen[line]
		seen[line] = true
		return repeat
	})
}

// assignment carries out NAME=VALUE in any of its forms.
func (sh *shell) assignment(a *syntax.Assign) {
	name := a.Name.Value
	sh.noteAssignment(name)
	var value expand.Variable
	if a.Append || a.Index != nil || a.Array != nil {
		reads := sh.reads
		value = sh.lookUp(name)
		if !a.Append && a.Index == nil {
			sh.reads = reads // only its kind stays
		}
	}
	if a.Array == nil && a.Index == nil && (value.Kind == expand.String || !value.Set) {
		given := sh.literal(a.Value)
		switch {
		case !sh.isInteger(name):
			given = value.Str + given
		case a.Append:
			given = sh.calculate(cmp.Or(value.Str, "0") + "+(" + cmp.Or(given, "0") + ")")
		default:
			given = sh.calculate(cmp.Or(given, "0"))
		}
		sh.assign(name, scalar(given), sh.origins(a))
		return
	}
	// No array comes from the environment.
	if a.Array != nil && !a.Append || value.Kind < expand.Indexed && (!value.Set || sh.is(unsetVariable, value.Str)) {
		value = expand.Variable{Kind: max(value.Kind, expand.Indexed)}
	} else if value.Kind == expand.String {
		value = list([]string{value.Str})
	}
	value.Set, value.List, value.Indexes, value.Map = true, slices.Clone(value.List), slices.Clone(value.Indexes), maps.Clone(value.Map)
	if a.Array == nil {
		sh.setElement(&value, cmp.Or[syntax.ArithmExpr](a.Index, word("0")), sh.literal(a.Value), a.Append)
	}
	for i := 0; a.Array != nil && i < len(a.Array.Elems); i++ {
		if element := a.Array.Elems[i]; element.Index != nil {
			sh.setElement(&value, element.Index, sh.literal(element.Value), false)
			continue
		} else if value.Kind == expand.Associative {
			sh.fail("write [KEY]=VALUE", "an element of "+name+" has no key")
		}
		for _, item := range sh.fields(a.Array.Elems[i].Value) {
			value.List = append(value.List, item)
			if len(value.Indexes) > 0 {
				value.Indexes = append(value.Indexes, value.Indexes[len(value.Indexes)-1]+1)
			}
		}
	}
	sh.assign(name, value, sh.origins(a))
}

func (sh *shell) setElement(array *expand.Variable, index syntax.ArithmExpr, item string, appends bool) {
	if array.Kind == expand.Associative {
		key := sh.key(index)
		if array.Map == nil {
			array.Map = map[string]string{}
		}
		if appends {
			item = array.Map[key] + item
		}
		array.Map[key] = item
		return
	}
	number, err := strconv.Atoi(sh.arithmetic(index))
	if err != nil || number < 0 {
		sh.fail("give it a value with --var", "the index of this element is unknown or negative")
	}
	for len(array.Indexes) < len(array.List) {
		array.Indexes = append(array.Indexes, len(array.Indexes))
	}
	at, has := slices.BinarySearch(array.Indexes, number)
	if !has {
		array.Indexes, array.List = slices.Insert(array.Indexes, at, number), slices.Insert(array.List, at, "")
	}
	if appends {
		item = array.List[at] + item
	}
	array.List[at] = item
}

// key returns that of an associative array, which the parser may have taken for arithmetic, as in [eth0-in].
func (sh *shell) key(index syntax.ArithmExpr) string {
	switch index := index.(type) {
	case *syntax.Word:
		return sh.literal(index)
	case *syntax.BinaryArithm:
		return sh.key(index.X) + index.Op.String() + sh.key(index.Y)
	}
	sh.fail("put it in quotes", "this key cannot be read")
	return ""
}

// declaration carries out declare, local, export and their like.
func (sh *shell) declaration(d *syntax.DeclClause) {
	flags := map[string]string{"export": "x", "readonly": "r"}[d.Variant.Value]
	for _, a := range d.Args {
		assignments := []*syntax.Assign{a}
		if a.Name == nil {
			assignments = nil
			for _, word := range sh.fields(a.Value) {
				name, value, hasValue := strings.Cut(word, "=")
				if strings.HasPrefix(word, "-") {
					flags += word
				} else if !syntax.ValidName(name) {
					sh.fail("write NAME=VALUE", "what "+d.Variant.Value+" is given here is not known: "+word)
				} else {
					assignments = append(assignments, &syntax.Assign{
						Name: &syntax.Lit{Value: name, ValuePos: a.Pos(), ValueEnd: a.End()}, Naked: !hasValue,
						Value: &syntax.Word{Parts: []syntax.WordPart{&syntax.SglQuoted{Value: value, Left: a.Pos(), Right: a.Pos()}}},
					})
				}
			}
		}
		if strings.ContainsAny(flags, "fFp") {
			for i := 0; i < len(assignments) && strings.Contains(flags, "x"); i++ {
				sh.setAttribute(exportedFunction, assignments[i].Name.Value, !strings.Contains(flags, "n"))
			}
			continue
		} else if strings.ContainsAny(flags, "nluc") && d.Variant.Value != "export" {
			sh.fail("use a plain variable", "the flag "+flags+" of "+d.Variant.Value+" is not interpreted")
		}
		for _, a := range assignments {
			sh.declare(a, d.Variant.Value != "export" && d.Variant.Value != "readonly" && !strings.Contains(flags, "g"), flags)
		}
	}
	sh.setCode("0")
}

func (sh *shell) declare(a *syntax.Assign, local bool, flags string) {
	name := a.Name.Value
	// The value may read the variable that the local one hides.
	if isPlain := !a.Naked && a.Array == nil && a.Index == nil && !a.Append && !strings.ContainsAny(flags, "aA"); isPlain {
		value := sh.literal(a.Value)
		if strings.Contains(flags, "i") {
			value = sh.calculate(value)
		}
		if local && len(sh.frames) > 1 {
			sh.makeLocal(name)
		}
		sh.noteAssignment(name)
		sh.assign(name, scalar(value), sh.origins(a))
		sh.noteAttributes(name, flags)
		return
	}
	if local && len(sh.frames) > 1 {
		sh.makeLocal(name)
	}
	sh.noteAttributes(name, strings.ReplaceAll(flags, "r", ""))
	kind := expand.Indexed
	if strings.Contains(flags, "A") {
		kind = expand.Associative
	}
	if strings.ContainsAny(flags, "aA") && sh.lookUp(name).Kind != kind {
		sh.assign(name, expand.Variable{Kind: kind, Set: true}, nil)
	}
	if !a.Naked {
		sh.assignment(a)
	}
	sh.noteAttributes(name, flags)
}

package shell

import (
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/pattern"
	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/fdd"
)

// Each function here returns the worlds in which something is so. The ways to ask one thing share a condition.

func certain(holds bool) worlds { return map[bool]worlds{true: fdd.Full, false: fdd.Empty}[holds] }

func (sh *shell) not(w worlds) worlds { return sh.Minus(fdd.Full, w) }

func (sh *shell) isSet(value string) worlds {
	if known := strings.TrimFunc(value, isMark); known != "" || value == "" {
		return certain(known != "")
	}
	return sh.ask("[ -n " + value + " ]")
}

func (sh *shell) isNotZero(number string) worlds { return sh.not(sh.equals(number, "0")) }

func (sh *shell) equals(a, b string) worlds {
	if a == b || !isOpaque(a+b) {
		return certain(a == b)
	}
	for a != "" && b != "" && a[0] == b[0] && a[0] < 0x80 { // as in [ x$A = x ]
		a, b = a[1:], b[1:]
	}
	if !isOpaque(a) {
		a, b = b, a
	}
	switch {
	case b == "":
		return sh.not(sh.isSet(a))
	case b == "0" && sh.is(failure, a):
		return fdd.Empty
	}
	return sh.ask("[ " + a + " = " + b + " ]")
}

func (sh *shell) isLess(a, b string) worlds {
	x, errX := strconv.Atoi(strings.TrimSpace(a))
	y, errY := strconv.Atoi(strings.TrimSpace(b))
	switch {
	case a == "0" && sh.is(failure, b):
		return fdd.Full
	case isOpaque(a + b):
		return sh.ask("[ " + a + " -lt " + b + " ]")
	}
	return certain(errX == nil && errY == nil && x < y)
}

func (sh *shell) matches(subject, glob string) worlds {
	switch {
	case glob == "*":
		return fdd.Full
	case !pattern.HasMeta(glob, 0):
		return sh.equals(subject, unescaped().ReplaceAllString(glob, "$1"))
	case isOpaque(subject + glob):
		return sh.ask("[[ " + subject + " == " + glob + " ]]")
	}
	expression, err := pattern.Regexp(glob, pattern.EntireString|pattern.ExtendedOperators)
	compiled, errCompile := regexp.Compile(expression)
	if err != nil || errCompile != nil {
		sh.fail("write it with *, ? and [...] alone", "the pattern "+glob+" cannot be read")
	}
	return certain(compiled.MatchString(subject))
}

var binaryOperators = []string{"=", "==", "!=", "-eq", "-ne", "-lt", "-gt", "-le", "-ge", "<", ">", "-nt", "-ot", "-ef"}

func (sh *shell) binary(a, operator, b string) worlds {
	if operator[0] == '-' && !isOpaque(a+b) && !slices.Contains([]string{"-nt", "-ot", "-ef"}, operator) {
		x, errX := strconv.Atoi(strings.TrimSpace(a))
		y, errY := strconv.Atoi(strings.TrimSpace(b))
		if errX != nil || errY != nil {
			return fdd.Empty
		}
		a, b = strconv.Itoa(x), strconv.Itoa(y)
	}
	switch operator {
	case "=", "==", "-eq":
		return sh.equals(a, b)
	case "!=", "-ne":
		return sh.not(sh.equals(a, b))
	case "-lt":
		return sh.isLess(a, b)
	case "-gt":
		return sh.isLess(b, a)
	case "-le":
		return sh.not(sh.isLess(b, a))
	case "-ge":
		return sh.not(sh.isLess(a, b))
	}
	if operator[0] != '-' && !isOpaque(a+b) {
		return certain(a != b && (a < b) == (operator == "<"))
	}
	return sh.ask("[ " + a + " " + operator + " " + b + " ]")
}

func (sh *shell) unary(operator, operand string) worlds {
	switch operator {
	case "-n":
		return sh.isSet(operand)
	case "-z":
		return sh.not(sh.isSet(operand))
	case "-v":
		if value := sh.lookUp(operand); !sh.is(unsetVariable, value.Str) {
			return certain(value.Set)
		}
	case "-e", "-f", "-r", "-x", "-s":
		if operand == "" || programPattern().MatchString(path.Base(operand)) && strings.Contains(operand, "bin/") || programPattern().MatchString(operand) {
			return certain(operand != "")
		}
		sh.sought[sh.absolute(operand)] = true
		if content := sh.open(operand); content != nil && (operator != "-s" || !isOpaque(sh.content(content))) {
			return sh.Minus(certain(operator != "-s" || sh.content(content) != ""), content.removed)
		}
	case "-d":
		if len(sh.find(operand+"/*")) > 0 {
			return fdd.Full
		}
	}
	return sh.ask("[ " + operator + " " + operand + " ]")
}

// plainTest does what the command "test" does.
func (sh *shell) plainTest(args []string) worlds {
	sh.step(len(args) / 10)
	isBinary := len(args) == 3 && slices.Contains(binaryOperators, args[1])
	for _, joint := range []string{"-o", "-a"} {
		for i, depth := len(args)-2, 0; i > 0 && !isBinary; i-- {
			if depth += map[string]int{")": 1, "(": -1}[args[i+1]]; args[i] == joint && depth == 0 {
				var left, right worlds
				sh.nested(func() { left, right = sh.plainTest(args[:i]), sh.plainTest(args[i+1:]) })
				return map[string]worlds{"-o": sh.Or(left, right), "-a": sh.And(left, right)}[joint]
			}
		}
	}
	var inner worlds
	switch {
	case len(args) == 1:
		return sh.isSet(args[0])
	case isBinary:
		return sh.binary(args[0], args[1], args[2])
	case len(args) > 1 && args[0] == "!":
		sh.nested(func() { inner = sh.not(sh.plainTest(args[1:])) })
	case len(args) > 2 && args[0] == "(" && args[len(args)-1] == ")":
		sh.nested(func() { inner = sh.plainTest(args[1 : len(args)-1]) })
	case len(args) == 2 && len(args[0]) == 2 && args[0][0] == '-':
		return sh.unary(args[0], args[1])
	case slices.ContainsFunc(args, isOpaque):
		return sh.ask("[ " + strings.Join(args, " ") + " ]")
	}
	return inner // what is no test fails
}

// extendedTest does what [[ … ]] does.
func (sh *shell) extendedTest(e syntax.TestExpr) (holds worlds) {
	sh.nested(func() {
		switch e := e.(type) {
		case *syntax.Word:
			holds = sh.isSet(sh.literal(e))
		case *syntax.ParenTest:
			holds = sh.extendedTest(e.X)
		case *syntax.UnaryTest:
			if operand, ok := e.X.(*syntax.Word); e.Op != syntax.TsNot && ok {
				holds = sh.unary(e.Op.String(), sh.literal(operand))
			} else {
				holds = sh.not(sh.extendedTest(e.X))
			}
		case *syntax.BinaryTest:
			holds = sh.extendedBinary(e)
		}
	})
	return holds
}

func (sh *shell) extendedBinary(e *syntax.BinaryTest) worlds {
	left, isWord := e.X.(*syntax.Word)
	right, isAlsoWord := e.Y.(*syntax.Word)
	switch {
	case e.Op == syntax.AndTest:
		if first := sh.extendedTest(e.X); first != fdd.Empty {
			return sh.And(first, sh.extendedTest(e.Y))
		}
		return fdd.Empty
	case e.Op == syntax.OrTest:
		if first := sh.extendedTest(e.X); first != fdd.Full {
			return sh.Or(first, sh.extendedTest(e.Y))
		}
		return fdd.Full
	case !isWord || !isAlsoWord:
		sh.fail("write it in a plainer way", "this test cannot be interpreted")
	case e.Op == syntax.TsMatch || e.Op == syntax.TsMatchShort:
		return sh.matches(sh.literal(left), sh.pattern(right))
	case e.Op == syntax.TsNoMatch:
		return sh.not(sh.matches(sh.literal(left), sh.pattern(right)))
	case e.Op == syntax.TsReMatch:
		return sh.matchesExpression(sh.literal(left), right)
	}
	a, b, operator := sh.literal(left), sh.literal(right), e.Op.String()
	if operator[0] == '-' && !slices.Contains([]string{"-nt", "-ot", "-ef"}, operator) && !isOpaque(a+b) {
		a, b = sh.calculate("0+"+a+map[bool]string{true: "0"}[a == ""]), sh.calculate("0+"+b+map[bool]string{true: "0"}[b == ""])
	}
	return sh.binary(a, operator, b)
}

func (sh *shell) matchesExpression(subject string, w *syntax.Word) worlds {
	expression := ""
	for _, part := range w.Parts {
		switch part := part.(type) {
		case *syntax.Lit:
			expression += part.Value
		case *syntax.SglQuoted, *syntax.DblQuoted:
			expression += regexp.QuoteMeta(sh.literal(&syntax.Word{Parts: []syntax.WordPart{part}}))
		default:
			expression += sh.literal(&syntax.Word{Parts: []syntax.WordPart{part}})
		}
	}
	command := "[[ " + subject + " =~ " + expression + " ]]"
	compiled, err := regexp.Compile(expression)
	if err != nil || isOpaque(command) {
		sh.assign("BASH_REMATCH", scalar(sh.unknown(command)), nil)
		return sh.ask(command)
	}
	compiled.Longest()
	groups := compiled.FindStringSubmatch(subject)
	sh.assign("BASH_REMATCH", list(groups), slices.Clone(sh.reads))
	return certain(groups != nil)
}

package scan

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
)

// A Role tells what a command in a script is to the format that the script configures.
type Role int

const (
	// Other commands may be calls, assignments or the shell's own.
	Other Role = iota
	// Firewall commands do a firewall's work.
	Firewall
	// Inert commands configure something else, or only describe.
	Inert
)

var (
	variable     = lazy.Regexp(`\$[{"]?[#!]?([A-Za-z_]\w*)`)
	assignment   = lazy.Regexp(`^([A-Za-z_]\w*)(\[.*\])?\+?=`)
	computedName = lazy.Regexp(`^[\w-]+\$`)
	netfilter    = lazy.Regexp(`(^|[\s"'/;])(ip6?tables(-\w+)? +[-<]|nft +(-f|add|insert|delete|flush) |` +
		`ufw +(allow|deny|limit|default|enable|disable)|firewall-cmd +--)`)
)

// RunsNetfilter reports whether a text has a command that changes the firewall of Linux.
func RunsNetfilter(text string) bool {
	return ContainsAny(text, "tables", "nft ", "ufw ", "firewall-cmd") && netfilter().MatchString(text)
}

// Variables returns the names, each with a "$" before it, that a text expands.
func Variables(text string) (names []string) {
	if !strings.Contains(text, "$") {
		return nil
	}
	for _, match := range variable().FindAllStringSubmatch(text, -1) {
		names = append(names, "$"+match[1])
	}
	return names
}

// Script divides a shell script whose commands configure a router. A firewall command depends on its variables,
// on the conditions and loops around it, and on the calls of the function that it is in.
func Script(file *format.File, roleOf func(words []string) Role) (passages []format.Passage) {
	syntax := Syntax{Comments: []string{"#"}, WordsHoldMarks: true, Punctuation: ";", Quotes: `"'`, Templates: true}
	s := script{path: file.Path}
	for _, command := range Split(syntax.Tokens(Text(file)), Newline, ";", "&&", "||") {
		words := Words(command)
		for len(words) > 0 && slices.Contains([]string{"then", "do", "{"}, words[0]) {
			words = words[1:]
		}
		p := format.Passage{Line: command[0].Line, Key: Key(command), Uses: slices.Concat(Variables(Join(command)), s.block())}
		role := roleOf(words)
		p.Firewall = role == Firewall || role == Other && RunsNetfilter(Join(command))
		if role == Inert {
			continue
		}
		if !p.Firewall {
			p.Defines = s.follow(words)
		}
		// A command whose name is put together, as in "allow-$service", may call any of the file's functions.
		if role == Other && computedName().MatchString(At(words, 0)) {
			p.Defines = append(p.Defines, s.anyCall())
		}
		if p.Firewall && len(s.open) > 0 {
			p.Uses = append(p.Uses, s.anyCall())
		}
		passages = append(passages, p)
	}
	return passages
}

type script struct {
	path string
	// open holds the names of the functions, conditions and loops around the current command. A function's name is that of its calls.
	open   []string
	blocks int
	// array holds the name of the array whose elements are being listed.
	array []string
}

// block returns the name of the innermost block, if there is one.
func (s *script) block() []string { return slices.Clone(s.open[max(len(s.open)-1, 0):]) }

func (s *script) anyCall() string { return s.path + " any call" }

// follow keeps track of the blocks, and returns the names that depend on a command.
func (s *script) follow(words []string) []string {
	first := At(words, 0)
	if array := s.array; array != nil {
		if strings.HasSuffix(strings.Join(words, ""), ")") {
			s.array = nil
		}
		return array
	}
	switch first {
	case "", "echo", "printf", "logger", "commit", "save", "configure":
		return nil
	case "if", "for", "while", "until", "case":
		s.blocks++
		s.open = append(s.open, s.path+" block "+strconv.Itoa(s.blocks))
		return s.block()
	case "fi", "done", "esac", "}":
		closed := s.block()
		s.open = s.open[:len(s.open)-len(closed)]
		return closed
	case "function":
		s.open = append(s.open, callOf(At(words, 1)))
		return s.block()
	case "export", "local", "readonly", "declare":
		words = slices.DeleteFunc(words[1:], func(word string) bool { return strings.HasPrefix(word, "-") })
		first = At(words, 0)
	}
	if match := assignment().FindStringSubmatch(first); match != nil {
		defined := []string{"$" + match[1]}
		if strings.Contains(first, "=(") && !strings.HasSuffix(words[len(words)-1], ")") {
			s.array = defined
		}
		return defined
	}
	if strings.Contains(first, "()") || At(words, 1) == "()" {
		s.open = append(s.open, callOf(first))
		return s.block()
	}
	if strings.HasSuffix(first, ")") || slices.Contains([]string{"else", "elif", "return", "break", "continue", "shift"}, first) {
		return s.block()
	}
	return []string{callOf(first)}
}

func callOf(function string) string {
	name, _, _ := strings.Cut(function, "(")
	return "call " + name
}

package mikrotik

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

var (
	menuWord = lazy.Regexp(`^[a-z0-9/.-]+$`)
	property = lazy.Regexp(`^([a-z-]+=.|\{\{|<%=)`)
	// storedScript fits a property whose value is a script of its own.
	storedScript = lazy.Regexp(`^(source|script|on-\w+|\w+-script)="`)
)

func passages(file *format.File) []format.Passage {
	w := walker{path: file.Path}
	w.walk(parse(unwrap(text.Lines(file.Data))), place{})
	return w.passages
}

func parse(source string) []scan.Token {
	syntax := scan.Syntax{Comments: []string{"#"}, WordsHoldMarks: true, Punctuation: "{}[]();", Quotes: `"`, Templates: true}
	return scan.Nest(syntax.Tokens(source))
}

// unwrap joins the lines that an export has wrapped, even within a word. Blank lines make up for them, so that the numbers stay.
func unwrap(lines []string) string {
	var joined strings.Builder
	wrapped := 0
	for _, line := range lines {
		line = strings.TrimLeft(line, " \t")
		// A backslash does not carry a comment on.
		isComment := wrapped == 0 && strings.HasPrefix(line, "#")
		if strings.HasSuffix(line, `\`) && !isComment {
			joined.WriteString(line[:len(line)-1])
			wrapped++
			continue
		}
		joined.WriteString(line + strings.Repeat("\n", wrapped+1))
		wrapped = 0
	}
	return joined.String()
}

type walker struct {
	path     string
	passages []format.Passage
	blocks   int
}

// A place is what a command takes from the commands before and around it.
type place struct {
	// menu is the current one, with a space after each word.
	menu string
	// block holds the name of the condition or loop around the command.
	block []string
	// line, unless it is 0, is that of the string which holds the command.
	line int
}

func (w *walker) walk(tokens []scan.Token, at place) {
	for _, command := range scan.Split(tokens, scan.Newline, ";") {
		words := scan.Words(ownTokens(command))
		menu, rest := menuOf(at.menu, words)
		if len(rest) == 0 && !slices.ContainsFunc(command, scan.Token.IsBlock) {
			at.menu = menu
		}
		w.command(command, menu, rest, at)
	}
}

// command adds the passages of a command, whose words after the menu are given, and of the commands within it.
func (w *walker) command(command []scan.Token, menu string, words []string, at place) {
	own := ownTokens(command)
	conditions := scan.Conditions(own)
	p := format.Passage{Line: cmp.Or(at.line, command[0].Line), Key: conditions + menu + strings.Join(words, " ")}
	p.Uses = slices.Concat(scan.Variables(scan.Join(own)), at.block)
	inside := place{menu: menu, block: at.block, line: at.line}
	switch verb := scan.At(words, 0); {
	case isFirewall(menu) && changes(verb):
		p.Firewall = true
		p.Uses = append(p.Uses, lists(words, "in-interface-list", "out-interface-list", "in-bridge-port-list", "out-bridge-port-list")...)
	case isFirewall(menu) && len(words) == 0 && conditions != "":
		// A template's condition stands before the menu.
		p.Firewall = true
	case isFirewall(menu) && property().MatchString(verb):
		// The rule was wrapped without a backslash, or is put together by a template.
		p.Firewall = true
	case strings.HasPrefix(menu, "interface list ") && changes(verb):
		p.Defines = lists(words, "list", "name")
		p.Uses = append(p.Uses, lists(words, "include", "exclude")...)
		// A command that finds its item by a number or a property may be about any list.
		p.Firewall = len(p.Defines) == 0
	case verb == ":local" || verb == ":global" || verb == ":set":
		// The value may be an array in braces, or a function.
		p.Defines = []string{"$" + scan.At(words, 1)}
		p.Key = scan.Key(command)
		p.Uses = append(p.Uses, scan.Variables(scan.Join(command))...)
	case slices.Contains([]string{":if", ":for", ":foreach", ":while", "if", "for", "foreach", "while"}, verb):
		w.blocks++
		inside.block = []string{w.path + " block " + strconv.Itoa(w.blocks)}
		p.Defines = inside.block
		p.Key = scan.Key(withoutBody(command))
	}
	if p.Firewall || p.Defines != nil {
		w.passages = append(w.passages, p)
	}
	for _, t := range command {
		switch {
		case t.Inner != nil:
			w.walk(t.Inner, inside)
		case at.line == 0 && strings.Contains(t.Text, "firewall") && storedScript().MatchString(t.Text):
			w.walk(parse(unescape(t.Text)), place{line: t.Line})
		}
	}
}

// withoutBody returns a loop or a condition up to its commands. That keeps an array in braces after "in=".
func withoutBody(command []scan.Token) []scan.Token {
	at := slices.IndexFunc(command, func(t scan.Token) bool { return t.Text == "do=" })
	if at < 0 {
		return command
	}
	return command[:at]
}

// ownTokens returns a command without its comment, and without the commands within it.
func ownTokens(command []scan.Token) []scan.Token {
	return slices.DeleteFunc(slices.Clone(command), func(t scan.Token) bool {
		return t.IsBlock() || strings.HasPrefix(t.Text, "comment=") || storedScript().MatchString(t.Text)
	})
}

// unescape returns the script in a property's value.
func unescape(word string) string {
	_, value, _ := strings.Cut(word, "=")
	return strings.NewReplacer(`\\`, `\`, `\r`, "", `\n`, "\n", `\t`, " ", `\_`, " ", `\"`, `"`, `\$`, "$").Replace(scan.Unquote(value))
}

// menuOf returns the menu that a command applies to, and its words from the verb on.
func menuOf(current string, words []string) (menu string, rest []string) {
	const deepest = 100
	menu = current
	if strings.HasPrefix(scan.At(words, 0), "/") || slices.Contains([]string{"ip", "ipv6"}, scan.At(words, 0)) {
		menu = ""
	}
	for i, word := range words {
		if !menuWord().MatchString(word) {
			return menu, words[i:]
		}
		for element := range strings.SplitSeq(word, "/") {
			if changes(element) || slices.Contains([]string{"print", "find", "get", "export", "if", "for", "foreach", "while"}, element) {
				return menu, append([]string{element}, words[i+1:]...)
			}
			if element != "" && len(menu)+len(element) < deepest {
				menu += element + " "
			}
		}
	}
	return menu, nil
}

func changes(verb string) bool {
	return slices.Contains([]string{"add", "set", "unset", "remove", "enable", "disable", "move", "reset"}, verb)
}

func isFirewall(menu string) bool {
	for _, start := range []string{
		"ip firewall ", "ipv6 firewall ", "interface bridge filter ", "interface bridge nat ", "interface bridge settings ",
		"interface ethernet switch rule ", "interface ethernet switch acl ",
	} {
		if strings.HasPrefix(menu, start) {
			return true
		}
	}
	return false
}

// lists returns the names of the interface lists that some properties have as their values.
func lists(words []string, properties ...string) (names []string) {
	for _, word := range words {
		key, value, _ := strings.Cut(word, "=")
		if !slices.Contains(properties, key) {
			continue
		}
		for name := range strings.SplitSeq(value, ",") {
			names = append(names, "list "+strings.Trim(name, `!"`))
		}
	}
	return names
}

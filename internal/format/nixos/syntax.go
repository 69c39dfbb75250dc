package nixos

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

func parse(file *format.File) []scan.Token {
	syntax := scan.Syntax{
		Comments: []string{"#", "/*"}, Punctuation: "{}[]();=,:!+", Quotes: `"`, Interpolates: true, LongString: indentedLength,
	}
	tokens := syntax.Tokens(scan.Text(file))
	return scan.Nest(slices.DeleteFunc(tokens, func(t scan.Token) bool { return t.Text == scan.Newline }))
}

// indentedLength measures a string between two pairs of apostrophes. Such a pair also escapes "$", an apostrophe or a backslash.
func indentedLength(rest string) int {
	if !strings.HasPrefix(rest, "''") {
		return 0
	}
	// The code between "${" and "}" may have such strings of its own.
	open := []byte{'\''}
	for i := 2; i < len(rest); i++ {
		inString := open[len(open)-1] == '\''
		isPair := strings.HasPrefix(rest[i:], "''")
		switch {
		case inString && isPair && i+2 < len(rest) && strings.IndexByte(`$'\`, rest[i+2]) >= 0:
			i += 2
		case inString && isPair:
			open = open[:len(open)-1]
			i++
		case isPair:
			open = append(open, '\'')
			i++
		case rest[i] == '{' && (!inString || rest[i-1] == '$' && !strings.HasSuffix(rest[:i], "''$")):
			open = append(open, '{')
		case rest[i] == '}' && !inString:
			open = open[:len(open)-1]
		}
		if len(open) == 0 {
			return i + 1
		}
	}
	return len(rest)
}

// A binding gives a value to a name or to a path of names.
type binding struct {
	line  int
	names []string
	value []scan.Token
}

// bindings returns those that the tokens start with, and the number of tokens up to the end or to the "in" of a "let".
func bindings(tokens []scan.Token) (all []binding, length int) {
	for length < len(tokens) && tokens[length].Text != "in" {
		rest := tokens[length:]
		statement := rest[:statementLength(rest)]
		length = min(length+len(statement)+1, len(tokens))
		switch {
		case len(statement) > 2 && statement[1].Text == "=":
			all = append(all, binding{statement[0].Line, splitPath(statement[0].Text), statement[2:]})
		case len(statement) > 1 && statement[0].Text == "inherit":
			all = append(all, inherited(statement[1:])...)
		}
	}
	return all, length
}

// statementLength finds the semicolon that ends a binding. Those of "with", "assert" and "let" within its value do not.
func statementLength(tokens []scan.Token) int {
	lets, clauses := 0, 0
	for i, t := range tokens {
		switch {
		case t.Text == "let":
			lets++
		case t.Text == "in" && lets > 0:
			lets--
		case lets > 0:
		case t.Text == "with" || t.Text == "assert":
			clauses++
		case t.Text == ";" && clauses == 0:
			return i
		case t.Text == ";":
			clauses--
		}
	}
	return len(tokens)
}

// inherited returns the bindings that "inherit (source) a b" stands for.
func inherited(tokens []scan.Token) (all []binding) {
	source := ""
	if tokens[0].Text == "(" {
		source = scan.Join(tokens[0].Inner) + "."
		source = source[max(len(source)-longestName, 0):]
		tokens = tokens[1:]
	}
	for _, t := range tokens {
		all = append(all, binding{t.Line, []string{t.Text}, []scan.Token{{Text: source + t.Text, Line: t.Line}}})
	}
	return all
}

// longestName bounds a text that is repeated for each of many bindings.
const longestName = 200

func splitPath(text string) []string {
	return strings.SplitN(strings.ReplaceAll(text[:min(len(text), longestName)], `"`, ""), ".", 12)
}

package scan

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

// MaxDepth is the deepest that [Nest] goes, so that a walk of its result may recurse.
const MaxDepth = 40

// Nest moves the tokens between brackets into the opening bracket, and drops the closing one.
// A bracket without a partner, or deeper than MaxDepth, stays an ordinary token.
func Nest(tokens []Token) []Token {
	var nested []Token
	var openers []int
	tooDeep := 0
	for _, t := range tokens {
		switch t.Text {
		case "{", "[", "(":
			if len(openers) < MaxDepth {
				openers = append(openers, len(nested))
			} else {
				tooDeep++
			}
		case "}", "]", ")":
			if tooDeep > 0 {
				tooDeep--
			} else if len(openers) > 0 {
				nested = enclose(nested, openers[len(openers)-1])
				openers = openers[:len(openers)-1]
				continue
			}
		}
		nested = append(nested, t)
	}
	for _, opener := range slices.Backward(openers) {
		nested = enclose(nested, opener)
	}
	return nested
}

// enclose moves all the tokens after an opening bracket into it.
func enclose(tokens []Token, opener int) []Token {
	tokens[opener].Inner = append([]Token{}, tokens[opener+1:]...)
	return tokens[:opener+1]
}

// IsBlock reports whether the token is a pair of braces with their content.
func (t Token) IsBlock() bool { return t.Text == "{" && t.Inner != nil }

// Split divides tokens into statements at the separators. No statement is empty.
func Split(tokens []Token, separators ...string) (statements [][]Token) {
	start := 0
	for i := range len(tokens) + 1 {
		if i < len(tokens) && !slices.Contains(separators, tokens[i].Text) {
			continue
		}
		if i > start {
			statements = append(statements, tokens[start:i:i])
		}
		start = i + 1
	}
	return statements
}

// Flat undoes [Nest], and leaves out line ends and commas, which only lay a value out.
func Flat(tokens []Token) []Token { return appendFlat(nil, tokens) }

func appendFlat(flat, tokens []Token) []Token {
	for _, t := range tokens {
		if t.Text == Newline || t.Text == "," {
			continue
		}
		flat = append(flat, Token{Text: t.Text, Line: t.Line})
		if t.Inner != nil {
			flat = appendFlat(flat, t.Inner)
			closer := "}])"[strings.Index("{[(", t.Text):][:1]
			flat = append(flat, Token{Text: closer, Line: flat[len(flat)-1].Line})
		}
	}
	return flat
}

// Join returns the text of tokens, with one space between each two.
func Join(tokens []Token) string {
	var texts []string
	for _, t := range Flat(tokens) {
		texts = append(texts, t.Text)
	}
	return strings.Join(texts, " ")
}

// Words returns the words of a statement without their quotes, and without a template's conditions.
func Words(tokens []Token) (words []string) {
	for _, t := range Flat(tokens) {
		if !isControl(t.Text) {
			words = append(words, Unquote(t.Text))
		}
	}
	return words
}

// Conditions returns the text of the template's conditions that [Words] leaves out.
func Conditions(tokens []Token) string {
	return Join(slices.DeleteFunc(Flat(tokens), func(t Token) bool { return !isControl(t.Text) }))
}

// Key returns a text that is equal for two statements which differ only in spacing and in quotes around words.
func Key(tokens []Token) string {
	var texts []string
	for _, t := range Flat(tokens) {
		texts = append(texts, Unquote(t.Text))
	}
	return strings.Join(texts, "\x00")
}

// Unquote removes the quotes around a word.
func Unquote(word string) string {
	if len(word) >= 2 && (word[0] == '"' || word[0] == '\'') && word[len(word)-1] == word[0] {
		return word[1 : len(word)-1]
	}
	return word
}

// At returns a word by its position, or "" if there are too few.
func At(words []string, i int) string {
	if i < len(words) {
		return words[i]
	}
	return ""
}

var goControl = lazy.Regexp(`^\{\{-?\s*(if|else|end|range|with)\b`)

// isControl reports whether a token is a template's condition or loop, rather than a value.
func isControl(token string) bool {
	return strings.HasPrefix(token, "{%") || strings.HasPrefix(token, "<%") && !strings.HasPrefix(token, "<%=") ||
		strings.HasPrefix(token, "{{") && goControl().MatchString(token)
}

package shell

import (
	"bytes"
	"strings"
	"unsafe"

	"github.com/fddiff/fddiff/internal/base/text"
)

// A lexer divides a script into simple commands in one pass. It is far quicker than the parser, and it never fails,
// so it serves for every script of a repository, including those that are broken or are templates.
type lexer struct {
	code  string
	at    int
	visit func(rawCommand)
	// words and redirections are stacks, since a command may have others within its words.
	words        []string
	redirections []rawRedirection
	// delimiters holds the ends of the here-documents that start on the next line.
	delimiters []string
	// noDocuments is set where << starts no here-document, and quoted within the body of one.
	noDocuments, quoted bool
	depth               int
	// endsLine, unless it is nil, is given the offset after each line that ends a command.
	endsLine func(at int)
}

// A rawCommand is a simple command as it is written, with its quotes. Its slices last only as long as the visit.
type rawCommand struct {
	// words starts after the reserved words, such as "if" and "do". The elements of an array follow the word NAME=.
	words        []string
	redirections []rawRedirection
	// definesFunction says that the only word is the name of a function, and isArray that the last assignment is that of an array.
	definesFunction, isArray bool
	// quoted says that the command is a line of a here-document, and so may be any text.
	quoted bool
}

type rawRedirection struct {
	target string
	writes bool
}

// maxLexerDepth bounds the recursion. Substitutions that lie deeper are taken for a part of the one around them.
const maxLexerDepth = 50

// codeOf returns a file's text, which shares the memory of data unless that has to be decoded.
func codeOf(data []byte) string {
	start := data[:min(len(data), 256)]
	if len(start) > 0 && start[0] >= 0x80 || bytes.ContainsAny(start, "\x00\r") {
		return strings.Join(text.Lines(data), "\n")
	}
	return unsafe.String(unsafe.SliceData(data), len(data))
}

// lex visits the commands of some code. The commands in a substitution come before the command that has it.
func lex(code string, visit func(rawCommand)) {
	l := lexer{code: code, visit: visit, words: make([]string, 0, 32)}
	l.commands(0)
}

// A byteSet is quicker to ask than a string of its members.
type byteSet [256]bool

func newByteSet(members string) *byteSet {
	var set byteSet
	for i := range len(members) {
		set[members[i]] = true
	}
	return &set
}

// index returns the offset of the first member in a text, or the length of the text.
func (set *byteSet) index(text string) int {
	for i := range len(text) {
		if set[text[i]] {
			return i
		}
	}
	return len(text)
}

func (set *byteSet) occursIn(text string) bool { return set.index(text) < len(text) }

var (
	specialInWord   = newByteSet(" \t\r\n;&|()<>\\'\"`${")
	specialInQuotes = newByteSet("\\\"`$}")
)

func (l *lexer) looksAt(prefix string) bool { return strings.HasPrefix(l.code[l.at:], prefix) }

func (l *lexer) skip(count int) { l.at = min(l.at+count, len(l.code)) }

// skipTag passes a tag of a template language, and reports whether there is one.
func (l *lexer) skipTag(opening, closing string) bool {
	const longest = 400
	if !l.looksAt(opening) {
		return false
	}
	end := strings.Index(l.code[l.at:min(l.at+longest, len(l.code))], closing)
	if end < 0 {
		return false
	}
	l.skip(end + len(closing))
	return true
}

// A level is the state of a list of commands: the whole script, or a substitution.
type level struct {
	// words and redirections are the heights of the lexer's stacks at which the current command starts.
	words, redirections int
	brackets, cases     int
	inPattern, inArray  bool
	// inTest is set within [[ … ]], where brackets and bars are operators or parts of a pattern.
	inTest bool
}

// commands reads up to a closing bracket or backquote, or to the end if closing is 0.
func (l *lexer) commands(closing byte) {
	v := level{words: len(l.words), redirections: len(l.redirections)}
	for l.at < len(l.code) {
		c := l.code[l.at]
		switch {
		case c == ' ' || c == '\t' || c == '\r':
			l.at++
		case v.inTest && strings.IndexByte("()|&<>", c) >= 0:
			l.at++
		case c == closing && closing != 0 && (c == '`' || v.brackets == 0 && !v.inPattern):
			l.at++
			l.finish(&v, rawCommand{})
			return
		case c == '#':
			l.skipComment()
		case c == '\\' && l.looksAt("\\\n"):
			l.skip(2)
		case c == '\n' || c == ';' || c == '&' || c == '|':
			l.separator(&v)
		case c == '(' || c == ')':
			l.bracket(&v)
		case c == '{' && (l.skipTag("{%", "%}") || l.skipTag("{#", "#}")):
		case c == '<' && !l.looksAt("<%=") && l.skipTag("<%", "%>"):
		case c == '<' && !l.looksAt("<%") || c == '>':
			l.redirection(&v, closing)
		default:
			l.add(&v, l.word(closing))
		}
	}
	l.finish(&v, rawCommand{})
}

func (l *lexer) skipComment() {
	end := strings.IndexByte(l.code[l.at:], '\n')
	if end < 0 {
		end = len(l.code)
	}
	l.skip(end)
}

// finish visits the current command, with the marks that c has.
func (l *lexer) finish(v *level, c rawCommand) {
	c.words, c.redirections, c.quoted = l.words[v.words:], l.redirections[v.redirections:], l.quoted
	if len(c.words)+len(c.redirections) > 0 {
		l.visit(c)
	}
	l.words, l.redirections, v.inTest = l.words[:v.words], l.redirections[:v.redirections], false
}

// add appends a word to the current command, unless it is a reserved word or a pattern of a case.
func (l *lexer) add(v *level, word string) {
	count := len(l.words) - v.words
	switch {
	case count == 0 && word == "esac":
		v.cases, v.inPattern = max(v.cases-1, 0), false
	case v.inPattern, count == 0 && isReserved(word):
	case count == 2 && word == "in" && l.words[v.words] == "case":
		l.words = l.words[:v.words]
		v.cases, v.inPattern = v.cases+1, true
	case count == 1 && l.words[v.words] == "function":
		l.words[v.words] = word
		l.finish(v, rawCommand{definesFunction: true})
	default:
		v.inTest = count == 0 && word == "[[" || v.inTest && word != "]]"
		l.words = append(l.words, word)
	}
}

func isReserved(word string) bool {
	switch word {
	case "if", "then", "elif", "else", "fi", "while", "until", "do", "done", "{", "}", "!":
		return true
	}
	return false
}

func (l *lexer) separator(v *level) {
	if v.cases > 0 && (l.looksAt(";;") || l.looksAt(";&")) {
		v.inPattern = true
	}
	if !v.inArray {
		l.finish(v, rawCommand{})
	}
	l.at++
	if l.code[l.at-1] != '\n' {
		return
	}
	l.documents()
	if l.endsLine != nil && l.depth == 0 && !v.inArray {
		l.endsLine(l.at)
	}
}

func (l *lexer) bracket(v *level) {
	opens, count := l.code[l.at] == '(', len(l.words)-v.words
	switch {
	case v.inPattern:
		v.inPattern = opens
	case opens && count == 1 && l.looksAt("()") && l.code[l.at-1] != '=':
		l.finish(v, rawCommand{definesFunction: true})
		l.at++
	case opens && count > 0 && l.code[l.at-1] == '=':
		v.brackets++
		v.inArray = true
	case opens:
		l.finish(v, rawCommand{})
		v.brackets++
	default:
		l.finish(v, rawCommand{isArray: v.inArray})
		v.brackets, v.inArray = max(v.brackets-1, 0), false
	}
	l.at++
}

func (l *lexer) redirection(v *level, closing byte) {
	start := l.at
	// A number just before the operator is a descriptor, and no argument.
	if last := len(l.words) - 1; last >= v.words && len(l.words[last]) == 1 && isDigit(l.code[start-1]) {
		l.words = l.words[:last]
	}
	for l.at < len(l.code) && strings.IndexByte("<>&|-", l.code[l.at]) >= 0 {
		l.at++
	}
	operator := l.code[start:l.at]
	if l.looksAt("(") {
		l.at++
		l.substitution(')')
		return
	}
	for l.looksAt(" ") || l.looksAt("\t") {
		l.at++
	}
	switch target := l.word(closing); {
	case target == "", strings.Contains(operator, "&"):
	case operator != "<<" && operator != "<<-":
		l.redirections = append(l.redirections, rawRedirection{target, operator[0] == '>'})
	case !l.noDocuments:
		l.delimiters = append(l.delimiters, strings.Trim(target, `"'\`))
	}
}

// documents reads the here-documents that start here. Each may be a script, and a stray quote in it must not hide what follows.
func (l *lexer) documents() {
	delimiters := l.delimiters
	l.delimiters = nil
	for _, delimiter := range delimiters {
		body, size := document(l.code[l.at:], delimiter)
		if size < 0 {
			l.noDocuments = true // to search the rest of the file again and again would take too long
			return
		}
		inner := lexer{code: body, visit: l.visit, words: l.words[len(l.words):], noDocuments: true, quoted: true, depth: l.depth}
		inner.commands(0)
		l.skip(size)
	}
}

// document returns the lines before a delimiter, and their size with it. That is negative if no line is the delimiter.
func document(code, delimiter string) (body string, size int) {
	for line := range strings.Lines(code) {
		if strings.TrimSpace(line) == delimiter {
			return code[:size], size + len(line)
		}
		size += len(line)
	}
	return "", -1
}

func (l *lexer) word(closing byte) string {
	start := l.at
	for {
		l.at += specialInWord.index(l.code[l.at:])
		if l.at == len(l.code) {
			return l.code[start:]
		}
		switch c := l.code[l.at]; {
		case c == '\\' && !l.looksAt("\\\n"), c == '\\' && l.at+2 < len(l.code) && !specialInWord[l.code[l.at+2]]:
			l.skip(2)
		case c == '\'':
			l.skip(strings.IndexByte(l.code[l.at+1:], '\'') + 2) // a quote without an end is passed alone
		case c == '"':
			l.at++
			l.enclosed('"')
		case c == '$', c == '`' && closing != '`':
			l.expansion()
		case c == '{' && l.at > start && l.looksAt("{% end"):
			return l.code[start:l.at]
		case c == '{':
			if !l.skipTag("{{", "}}") {
				l.at++
			}
		case c == '<' && l.looksAt("<%"):
			if !l.skipTag("<%", "%>") {
				l.at++
			}
		default:
			return l.code[start:l.at]
		}
	}
}

// enclosed reads up to a closing double quote or brace.
func (l *lexer) enclosed(closing byte) {
	for {
		l.at += specialInQuotes.index(l.code[l.at:])
		if l.at == len(l.code) {
			return
		}
		switch l.code[l.at] {
		case closing:
			l.at++
			return
		case '\\':
			l.skip(2)
		case '$', '`':
			l.expansion()
		default:
			l.at++
		}
	}
}

// expansion reads what starts with a dollar sign or a backquote.
func (l *lexer) expansion() {
	switch {
	case l.looksAt("`"):
		l.at++
		l.substitution('`')
	case l.looksAt("$("):
		l.skip(2)
		outer := l.noDocuments
		isArithmetic := l.looksAt("(")
		l.noDocuments = outer || isArithmetic
		l.substitution(')')
		if isArithmetic {
			l.noDocuments = outer
		}
	case l.looksAt("${") && l.depth < maxLexerDepth:
		l.skip(2)
		l.depth++
		l.enclosed('}')
		l.depth--
	case l.looksAt(`$'\''`):
		l.skip(5)
	default:
		l.at++
	}
}

func (l *lexer) substitution(closing byte) {
	if l.depth < maxLexerDepth {
		l.depth++
		l.commands(closing)
		l.depth--
	}
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' }

// nameLength returns that of the variable's name with which a text starts.
func nameLength(text string) int {
	for i := range len(text) {
		if !isLetter(text[i]) && (i == 0 || !isDigit(text[i])) {
			return i
		}
	}
	return len(text)
}

// cutAssignment takes apart a word such as NAME=VALUE, NAME+=VALUE or NAME[KEY]=VALUE.
func cutAssignment(word string) (name, value string, ok bool) {
	length := nameLength(word)
	rest := word[length:]
	if strings.HasPrefix(rest, "[") {
		_, rest, _ = strings.Cut(rest, "]")
	}
	value, ok = strings.CutPrefix(strings.TrimPrefix(rest, "+"), "=")
	return word[:length], value, ok && length > 0
}

// unquoted returns a word without the quotes around it.
func unquoted(word string) string {
	if last := len(word) - 1; last > 0 && word[0] == word[last] && (word[0] == '"' || word[0] == '\'') {
		return word[1:last]
	}
	return word
}

// programOf returns the name of the program that a word runs, without its folder.
func programOf(word string) string {
	word = unquoted(word)
	return strings.TrimPrefix(word[strings.LastIndexByte(word, '/')+1:], `\`)
}

// valuedFlags returns the short options that take a value, for a program that runs another.
func valuedFlags(program string) (flags string, runsAnother bool) {
	switch program {
	case "sudo":
		return "ugpC", true
	case "doas", "env":
		return "u", true
	case "nice":
		return "n", true
	case "ionice":
		return "cn", true
	case "timeout":
		return "sk", true
	case "xargs":
		return "InLPda", true
	case "command", "exec", "nohup", "builtin", "busybox", "time", "xtables-multi", "xtables-nft-multi", "xtables-legacy-multi":
		return "", true
	}
	return "", false
}

// unwrapped returns the command that some words run, without the assignments and the programs such as sudo before it.
func unwrapped(words []string) []string {
	valued, isWrapped := "", false
	for len(words) > 0 {
		word := words[0]
		_, _, isAssignment := cutAssignment(word)
		switch flags, wraps := valuedFlags(programOf(word)); {
		case word == "command" && len(words) > 1 && strings.EqualFold(words[1], "-v"):
			return append([]string{"which"}, words[2:]...)
		case wraps:
			valued, isWrapped = flags, true
		case isWrapped && len(word) == 2 && word[0] == '-' && strings.IndexByte(valued, word[1]) >= 0 && len(words) > 1:
			words = words[1:]
		case !isAssignment && !(isWrapped && word != "" && (word[0] == '-' || isDigit(word[0]) && !HasName(word))):
			return words
		}
		words = words[1:]
	}
	return nil
}

package rulelines

import (
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

// A Statement is a line of a file in any language, with the lines that continue it.
type Statement struct {
	// First and Last are indexes of lines.
	First, Last int
	Text        string
	// IsRule says that the statement changes a firewall.
	IsRule bool
}

// longestStatement bounds the lines that an open bracket takes in, since it may never be closed.
const longestStatement = 5000

var (
	// opensList fits a line whose brackets hold a command's arguments, a set's elements or a variable's value.
	opensList = lazy.Regexp(`["'](\S*/)?(ip6?tables|nft|ufw|ipset|firewall-cmd)["' ]|(port|addr|ifname|state|vmap) (!= )?\{|` +
		`^[\w$ .:-]+=\s*@?[\[({]`)
	declaresSet = lazy.Regexp(`^(elements = \{|define \w+ = |(set|map|chain) \w+ \{|table \w+ \w+ \{|policy (accept|drop))`)
	bareProgram = lazy.Regexp(`^["'](\S*/)?(ip6?tables|nft|ufw|ipset|firewall-cmd)["'],$`)
	// A label says in words what some task does, and often quotes its command.
	label      = lazy.Regexp(`(?i)^(- )?["']?(name|description|desc|msg|title|summary|help|comment|label|notify)["']?\s*[:=]`)
	opensFrame = lazy.Regexp(`^((table|chain|set|map) [^;=]+ \{$|\*(filter|nat|mangle|raw)$|flush ruleset|define \w+ = )`)
	saveFrame  = lazy.Regexp(`^(\*(filter|nat|mangle|raw)|COMMIT|:[\w-]+ (-|ACCEPT|DROP)( \[.*)?)$`)
)

// Statements divides lines into statements, and leaves out comments and blank lines.
// Commands that && joins across lines, as in a Dockerfile, are statements of their own.
func Statements(lines []string) (statements []Statement) {
	hasRules := false
	for i := 0; i < len(lines); i++ {
		if IsIdle(lines[i]) {
			continue
		}
		s := Statement{First: i, Last: lastLine(lines, i)}
		var words []string
		for _, line := range lines[s.First : s.Last+1] {
			if !IsIdle(line) {
				words = append(words, Plain(line))
			}
		}
		s.Text = strings.Join(words, " ")
		s.IsRule = isRule(s.Text, words)
		hasRules = hasRules || s.IsRule
		statements = append(statements, s)
		i = s.Last
	}
	for i := 0; hasRules && i < len(statements); i++ {
		s := &statements[i]
		s.IsRule = s.IsRule || declaresSet().MatchString(s.Text) || saveFrame().MatchString(s.Text)
	}
	return statements
}

// IsFrame reports whether a statement opens a table or a chain, whose rules a template may take from variables.
func (s Statement) IsFrame() bool { return opensFrame().MatchString(s.Text) }

func isRule(text string, lines []string) bool {
	if !hasAny(text, Words) || label().MatchString(text) {
		return false
	}
	// The verdict of a rule with a long list is at its end.
	if ChangesFirewall(text) || len(text) > longestLine && ChangesFirewall(lines[0]+" "+lines[len(lines)-1]) {
		return true
	}
	for i := 0; len(lines) > 1 && i < len(lines); i++ {
		if ChangesFirewall(lines[i]) {
			return true
		}
	}
	return false
}

// IsIdle reports whether a line is blank or a comment. A template's engine still sees its statements in a comment.
func IsIdle(line string) bool {
	return strings.TrimSpace(line) == "" || IsComment(line) && (!strings.Contains(line, "{%") || strings.Contains(line, "{#"))
}

// Plain returns a line without its spacing, a comment at its end, or the marks that join it to its neighbours.
func Plain(line string) string {
	line = strings.Join(strings.Fields(line), " ")
	for _, mark := range []string{" # ", " // "} {
		code, comment, _ := strings.Cut(line, mark)
		if strings.Count(code, `"`)%2 == 0 && strings.Count(code, "'")%2 == 0 && !strings.Contains(comment, "{%") {
			line = code
		}
	}
	line = strings.TrimSpace(strings.TrimSuffix(line, `\`))
	return strings.TrimSpace(strings.TrimSuffix(strings.TrimPrefix(line, "&&"), "&&"))
}

func lastLine(lines []string, first int) int {
	line := strings.TrimSpace(lines[first])
	if Unclosed(line) > 0 && opensList().MatchString(line) {
		return ClosingLine(lines, first, 0)
	}
	if strings.HasSuffix(line, ",") && bareProgram().MatchString(line) {
		return ClosingLine(lines, first, 1)
	}
	last := first
	for last+1 < len(lines) && continues(lines[last], lines[last+1]) {
		last++
	}
	return last
}

func continues(line, next string) bool {
	line = strings.TrimSpace(line)
	if !strings.HasSuffix(line, `\`) && !strings.HasSuffix(line, " `") && !strings.HasSuffix(line, " ^") {
		return false
	}
	line = strings.TrimSpace(line[:len(line)-1])
	return !strings.HasSuffix(line, "&&") && !strings.HasSuffix(line, ";") && !strings.HasPrefix(strings.TrimSpace(next), "&&")
}

// Unclosed returns how many more brackets a line opens than it closes.
func Unclosed(line string) (open int) {
	for i := range len(line) {
		switch line[i] {
		case '(', '[', '{':
			open++
		case ')', ']', '}':
			open--
		}
	}
	return open
}

// ClosingLine returns the index of the line that closes the brackets of the first, and a number that were open before it.
func ClosingLine(lines []string, first, open int) int {
	end := min(len(lines), first+longestStatement)
	for i := first; i < end; i++ {
		if !IsIdle(lines[i]) {
			open += Unclosed(lines[i])
		}
		if open <= 0 {
			return i
		}
	}
	return end - 1
}

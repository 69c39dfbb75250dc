package outline

import (
	"crypto/sha256"
	"fmt"
	"strings"
)

// scalar joins the lines of a plain or quoted value.
func scalar(lines []string) string {
	if first := lines[0][0]; first == '"' || first == '\'' {
		joined := strings.Join(strings.Fields(strings.Join(lines, " ")), " ")
		length := quotedLength(joined)
		if length == 0 || !isIdle(joined[length:]) {
			return joined
		}
		return Unquote(joined[:length])
	}
	var words []string
	for _, line := range lines {
		if !isIdle(line) {
			words = append(words, strings.Fields(withoutComment(line))...)
		}
	}
	return strings.Join(words, " ")
}

// longestKey bounds a key, since the names of all that lies below it may repeat it.
const longestKey = 256

func keyOf(written string) string {
	key := Unquote(strings.TrimSpace(written))
	if len(key) > longestKey {
		return fmt.Sprintf("%x", sha256.Sum256([]byte(key)))
	}
	return key
}

func withoutComment(line string) string {
	line, _, _ = strings.Cut(line, " #")
	return strings.TrimSpace(line)
}

// quotedLength returns the length of the quoted string that a text starts with, or 0.
func quotedLength(s string) int {
	if s == "" || s[0] != '"' && s[0] != '\'' {
		return 0
	}
	for i := 1; i < len(s); i++ {
		switch {
		case s[0] == '"' && s[i] == '\\', s[0] == '\'' && strings.HasPrefix(s[i:], "''"):
			i++
		case s[i] == s[0]:
			return i + 1
		}
	}
	return 0
}

// Unquote removes the quotes from around a text, if it has them. Escapes stay as they are.
func Unquote(s string) string {
	if s != "" && quotedLength(s) == len(s) {
		return s[1 : len(s)-1]
	}
	return s
}

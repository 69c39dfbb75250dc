package scan

import (
	"crypto/sha256"
	"slices"
)

// A Setting is a line of a router's configuration, whether it is written in braces or as a command.
type Setting struct {
	Line int
	// Path holds the first words, from the top of the hierarchy. They are enough to tell what the setting is about.
	Path []string
	// Key stands for all the words.
	Key string
}

// pathLength bounds what each setting copies from the blocks around it.
const pathLength = 32

// Settings returns the statements in nested tokens, each of which ends with its line or at a semicolon.
// The head of a block is a setting only if the block is empty.
func Settings(tokens []Token) []Setting { return appendSettings(nil, Setting{}, tokens) }

func appendSettings(settings []Setting, parent Setting, tokens []Token) []Setting {
	for _, statement := range Split(tokens, Newline, ";") {
		for len(statement) > 0 {
			block := slices.IndexFunc(statement, Token.IsBlock)
			if block < 0 {
				settings = append(settings, parent.child(statement[0].Line, statement))
				break
			}
			head := parent.child(statement[0].Line, statement[:block])
			// A digest keeps a long head from being repeated in each key below it.
			digest := sha256.Sum256([]byte(head.Key))
			head.Key = string(digest[:])
			before := len(settings)
			settings = appendSettings(settings, head, statement[block].Inner)
			if len(settings) == before {
				settings = append(settings, head)
			}
			statement = statement[block+1:]
		}
	}
	return settings
}

func (s Setting) child(line int, tokens []Token) Setting {
	words := Words(tokens)
	words = words[:min(len(words), pathLength-len(s.Path))]
	return Setting{Line: line, Path: slices.Concat(s.Path, words), Key: s.Key + Key(tokens)}
}

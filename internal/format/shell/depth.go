package shell

import (
	"errors"
	"runtime"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// The parser, and all that walks its trees, calls itself for each level, and a stack that overflows cannot be recovered from.
const (
	maxLevels = 10 * maxDepth
	maxFrames = 50 * maxLevels
)

var errTooDeep = errors.New("the syntax is nested more than 2000 levels deep")

// A shallowReader fails once whoever reads it has too deep a stack. The parser has no limit of its own, but it reads in small pieces.
type shallowReader struct{ *strings.Reader }

func (r shallowReader) Read(p []byte) (int, error) {
	if runtime.Callers(maxFrames, make([]uintptr, 1)) > 0 {
		return 0, errTooDeep
	}
	return r.Reader.Read(p)
}

// parseShallow returns the tree of some code, unless that is too deep.
func parseShallow(code string) (*syntax.File, error) {
	reader := shallowReader{strings.NewReader(code)}
	program, err := syntax.NewParser(syntax.Variant(syntax.LangBash)).Parse(reader, "")
	if errors.Is(err, errTooDeep) {
		line := strings.Count(code[:len(code)-reader.Len()], "\n") + 1
		return nil, syntax.ParseError{Pos: syntax.NewPos(0, uint(line), 1), Text: err.Error()}
	} else if err != nil {
		return nil, err
	}
	// A long chain of operators is parsed in a loop, and gives a deep tree all the same.
	for _, statement := range program.Stmts {
		level := 0
		syntax.Walk(statement, func(node syntax.Node) bool {
			if node == nil {
				level--
			} else if level++; level > maxLevels && err == nil {
				err = syntax.ParseError{Pos: statement.Position, Text: errTooDeep.Error()}
			} else if lacksName(node) && err == nil {
				err = syntax.ParseError{Pos: node.Pos(), Text: "a name is missing here"}
			}
			return err == nil
		})
	}
	return program, err
}

// lacksName finds the forms of zsh that the parser lets through in bash too.
func lacksName(node syntax.Node) bool {
	switch n := node.(type) {
	case *syntax.FuncDecl:
		return n.Name == nil
	case *syntax.ParamExp:
		return n.Param == nil
	}
	return false
}

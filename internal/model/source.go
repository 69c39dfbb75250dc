package model

import "fmt"

// NoFile names the other version of an added or deleted file, as in diff(1) and git.
const NoFile = "/dev/null"

// A Source is a line of an input file. The zero Source is no line.
type Source struct {
	File string
	Line int
	Text string
}

// Position returns "file:line".
func (s Source) Position() string { return fmt.Sprintf("%s:%d", s.File, s.Line) }

// An Error is a fault in an input file.
type Error struct {
	Source
	Column  int // in characters, from 1
	Message string
	Advice  string // what to do about it
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s:%d: %s", e.Position(), e.Column, e.Message)
}

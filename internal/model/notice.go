package model

import (
	"fmt"
	"slices"
	"strings"
)

// A Notice is a sentence about a place: a warning, or something that was not checked.
type Notice struct {
	// File is empty if the notice is about no one file, and Line is 0 if it is about a whole file.
	File    string
	Line    int
	Message string
	// Advice says what to do, unless the message does.
	Advice string
	// Count is the number of lines that the same is true of, if there are several. Line is the first of them.
	Count int
}

// Notice returns a notice about the line.
func (s Source) Notice(message string) Notice {
	return Notice{File: s.File, Line: s.Line, Message: message}
}

// Place returns "file:line", as much of it as is known.
func (n Notice) Place() string {
	if n.Line == 0 {
		return n.File
	}
	return fmt.Sprintf("%s:%d", n.File, n.Line)
}

// String returns the place and the message, without the advice.
func (n Notice) String() string {
	sentence := n.Message
	if n.File != "" {
		sentence = n.Place() + ": " + sentence
	}
	if n.Count > 1 {
		sentence += fmt.Sprintf(" (%d lines like this)", n.Count)
	}
	return sentence
}

// Sentences returns each notice as a string.
func Sentences(notices []Notice) (sentences []string) {
	for _, n := range notices {
		sentences = append(sentences, n.String())
	}
	return sentences
}

// AddNotices appends the notices that a list does not have yet.
func AddNotices(list []Notice, notices ...Notice) []Notice {
	for _, n := range notices {
		if !slices.Contains(list, n) {
			list = append(list, n)
		}
	}
	return list
}

// FirstDifference compares two sequences by a key. It returns the first item that only the new sequence
// has or, if there is none, the first that it lacks; inNew tells which.
func FirstDifference[T any](old, new []T, key func(T) string) (item T, inNew, differs bool) {
	for len(old) > 0 && len(new) > 0 && key(old[0]) == key(new[0]) {
		old, new = old[1:], new[1:]
	}
	for len(old) > 0 && len(new) > 0 && key(old[len(old)-1]) == key(new[len(new)-1]) {
		old, new = old[:len(old)-1], new[:len(new)-1]
	}
	switch {
	case len(new) > 0:
		return new[0], true, true
	case len(old) > 0:
		return old[0], false, true
	}
	return item, false, false
}

// These are the assumptions that the conditions of a finding name again.
const (
	LimitsAlike   = "a limit is assumed to answer alike in both versions"
	RestsOnUnseen = "some findings hold only where the host or the kernel does something that the files do not show; their conditions say what"
)

// IsToldByFindings reports whether an assumption is one of those.
func IsToldByFindings(assumption string) bool {
	return strings.HasPrefix(assumption, LimitsAlike) || assumption == RestsOnUnseen
}

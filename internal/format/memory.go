package format

import (
	"slices"
	"sync"
)

// A Memory keeps what readers have learned from the last few files, to read a file like those more quickly.
// It is safe for concurrent use. Its zero value is empty, and a nil Memory keeps nothing.
type Memory struct {
	lock   sync.Mutex
	recent []remembered // the latest first
}

type remembered struct {
	path string
	memo any
}

const maxRemembered = 8

// Recall returns the memo of another version of the same file, or else the latest memo of that type, or nil.
func Recall[T any](m *Memory, path string) (found *T) {
	if m == nil {
		return nil
	}
	m.lock.Lock()
	defer m.lock.Unlock()
	for _, r := range m.recent {
		if memo, fits := r.memo.(*T); fits && (found == nil || r.path == path) {
			found = memo
		}
	}
	return found
}

// Keep stores the memo of a file, unless it is nil.
func Keep[T any](m *Memory, path string, memo *T) {
	if m == nil || memo == nil {
		return
	}
	m.lock.Lock()
	defer m.lock.Unlock()
	others := slices.DeleteFunc(m.recent, func(r remembered) bool { return r.path == path })
	m.recent = append([]remembered{{path, memo}}, others[:min(len(others), maxRemembered-1)]...)
}

package load

import (
	"slices"
	"sync"

	"github.com/fddiff/fddiff/internal/format/iptables"
)

// A Memory keeps what was learned from the last few files. It is safe for concurrent use, and its zero value is empty.
type Memory struct {
	lock   sync.Mutex
	recent []remembered // the latest first
}

type remembered struct {
	path string
	memo *iptables.Memo
}

const maxRemembered = 8

// recall prefers another version of the same file.
func (m *Memory) recall(path string) *iptables.Memo {
	if m == nil {
		return nil
	}
	m.lock.Lock()
	defer m.lock.Unlock()
	if len(m.recent) == 0 {
		return nil
	}
	return m.recent[max(slices.IndexFunc(m.recent, func(r remembered) bool { return r.path == path }), 0)].memo
}

func (m *Memory) keep(path string, memo *iptables.Memo) {
	if m == nil || memo == nil {
		return
	}
	m.lock.Lock()
	defer m.lock.Unlock()
	others := slices.DeleteFunc(m.recent, func(r remembered) bool { return r.path == path })
	m.recent = append([]remembered{{path, memo}}, others[:min(len(others), maxRemembered-1)]...)
}

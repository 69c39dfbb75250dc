package report

import (
	"fmt"
	"io"
	"time"
)

// A Progress tells on one line of a terminal how far a walk has come, once nothing else has been printed for a while.
type Progress struct {
	Terminal io.Writer // or nil, for no output

	next  time.Time // when the line may be drawn
	drawn bool
}

const (
	patience = time.Second / 2
	redraw   = time.Second / 10
)

// Reach notes the commit that is being looked at.
func (p *Progress) Reach(id string, committed, now time.Time) {
	if p.next.IsZero() {
		p.next = now.Add(patience)
	}
	if p.Terminal != nil && !now.Before(p.next) {
		fmt.Fprintf(p.Terminal, "\r\x1b[Kfddiff: at commit %.12s of %s", id, committed.Format(time.DateOnly))
		p.next, p.drawn = now.Add(redraw), true
	}
}

// Clear takes the line away before something else is printed.
func (p *Progress) Clear() {
	if p.drawn {
		fmt.Fprint(p.Terminal, "\r\x1b[K")
	}
	p.next, p.drawn = time.Time{}, false
}

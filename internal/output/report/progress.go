package report

import (
	"fmt"
	"io"
	"sync"
	"time"
)

// A Progress tells on one line of a terminal that work goes on, once nothing else has been printed for a while.
// Several goroutines may use it.
type Progress struct {
	Terminal io.Writer // or nil, for no output

	lock  sync.Mutex
	doing string    // or empty, while there is nothing to tell
	due   time.Time // when the line may be drawn
	began time.Time
	drawn bool
}

const (
	// patience is for work that has nothing to tell but its time, and patienceInAWalk for work that tells how far it is.
	patience        = 2 * time.Second
	patienceInAWalk = time.Second / 2
	// Redraw is how often [Progress.Tick] should be called.
	Redraw = time.Second / 10
)

// Begin notes the start of some work.
func (p *Progress) Begin(doing string, now time.Time) {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.doing, p.began, p.due = doing, now, now.Add(patience)
}

// Reach notes the commit that is being looked at.
func (p *Progress) Reach(id string, committed, now time.Time) {
	p.lock.Lock()
	defer p.lock.Unlock()
	if soon := now.Add(patienceInAWalk); p.doing == "" || soon.Before(p.due) {
		p.due = soon
	}
	p.doing = fmt.Sprintf("at commit %.12s of %s", id, committed.Format(time.DateOnly))
}

// Tick draws the line, if it is due.
func (p *Progress) Tick(now time.Time) {
	p.lock.Lock()
	defer p.lock.Unlock()
	if p.Terminal != nil && p.doing != "" && !now.Before(p.due) {
		fmt.Fprintf(p.Terminal, "\r\x1b[Kfddiff: %s, %d s so far", p.doing, now.Sub(p.began)/time.Second)
		p.drawn = true
	}
}

// Clear takes the line away until there is more to tell.
func (p *Progress) Clear() {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.erase()
	p.doing = ""
}

func (p *Progress) erase() {
	if p.drawn {
		fmt.Fprint(p.Terminal, "\r\x1b[K")
	}
	p.drawn = false
}

// Beside returns a stream that shares the terminal with the line. What is written to it may be the result, which ends the work, or only a remark.
func (p *Progress) Beside(w io.Writer, endsWork bool) io.Writer {
	return besideProgress{p, w, endsWork}
}

type besideProgress struct {
	progress *Progress
	stream   io.Writer
	endsWork bool
}

func (b besideProgress) Write(data []byte) (int, error) {
	p := b.progress
	p.lock.Lock()
	defer p.lock.Unlock()
	p.erase()
	if b.endsWork {
		p.doing = ""
	}
	return b.stream.Write(data)
}

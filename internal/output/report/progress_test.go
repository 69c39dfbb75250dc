package report

import (
	"io"
	"strings"
	"testing"
	"time"
)

var began = time.Date(2026, 1, 2, 0, 0, 0, 0, time.UTC)

func TestProgressOfAWalkShowsOnlyInALongSilence(t *testing.T) {
	var terminal strings.Builder
	p := Progress{Terminal: &terminal}
	p.Begin("working", began)
	for i, after := range []time.Duration{0, patienceInAWalk / 2, patienceInAWalk} {
		p.Reach(strings.Repeat("abc"[i:i+1], 40), began, began.Add(after))
		p.Tick(began.Add(after))
	}
	p.Clear()
	p.Tick(began.Add(time.Minute))
	if got := terminal.String(); got != "\r\x1b[Kfddiff: at commit cccccccccccc of 2026-01-02, 0 s so far\r\x1b[K" {
		t.Errorf("got %q", got)
	}
}

func TestProgressMakesWayForWarningsAndEndsWithTheResult(t *testing.T) {
	var terminal strings.Builder
	p := Progress{Terminal: &terminal}
	p.Begin("working", began)
	for second, step := range []func(){
		func() {},
		func() {},
		func() { _, _ = io.WriteString(p.Beside(&terminal, false), "warning\n") },
		func() { _, _ = io.WriteString(p.Beside(&terminal, true), "result\n") },
		func() {},
	} {
		p.Tick(began.Add(time.Duration(second) * time.Second))
		step()
	}
	want := "^fddiff: working, 2 s so far^warning\n^fddiff: working, 3 s so far^result\n"
	if got := strings.ReplaceAll(terminal.String(), "\r\x1b[K", "^"); got != want {
		t.Errorf("got %q", got)
	}
}

package report

import (
	"strings"
	"testing"
	"time"
)

func TestProgressShowsOnlyInALongSilence(t *testing.T) {
	var terminal strings.Builder
	p, start := Progress{Terminal: &terminal}, time.Date(2026, 1, 2, 0, 0, 0, 0, time.UTC)
	for i, after := range []time.Duration{0, patience / 2, patience, patience + redraw/2} {
		p.Reach(strings.Repeat("abcd"[i:i+1], 40), start, start.Add(after))
	}
	p.Clear()
	p.Clear()
	if got := terminal.String(); got != "\r\x1b[Kfddiff: at commit cccccccccccc of 2026-01-02\r\x1b[K" {
		t.Errorf("got %q", got)
	}
}

package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/gate/review"
)

type commitView struct {
	ID, Short, Subject, Author, Date, Gist string
	Errors                                 []string
	// State is "changed", "unchanged" or "unread", which is for a commit that was not wholly checked.
	State          string
	opened, closed int
	when           time.Time
}

// A timeline has a bar for each commit, the oldest first: up for the findings that opened, and down for those that closed.
type timeline struct {
	Width int
	Bars  []bar
}

type bar struct {
	*commitView
	X, Width int
	// Up and Down are lengths, from the axis at 0.
	Up, Down int
	// Labelled says that there is room for its date, and Counted for its numbers.
	Labelled, Counted bool
	Opened, Closed    int
}

// Middle is the bar's centre.
func (b bar) Middle() int { return b.X + b.Width/2 }

// WriteHTML writes the log as one page that needs no other file.
func (l Log) WriteHTML(w io.Writer, options TextOptions) error {
	p := page{Title: "fddiff log"}
	changing, incomplete := 0, 0
	err := l.each(func(c commit) error {
		view := &commitView{ID: c.ID, Short: c.short(), Subject: c.Subject, Author: c.Author, Date: c.Authored.Format(time.DateOnly), Gist: c.gist(), when: c.Authored}
		if c.Err != nil {
			view.Errors = []string{c.Err.Error()}
		}
		for _, comparison := range c.Comparisons {
			for i := 0; comparison.Report != nil && i < len(comparison.Report.Findings); i++ {
				kind := comparison.Report.Findings[i].Kind
				view.opened, view.closed = view.opened+map[diff.Kind]int{diff.Opened: 1}[kind], view.closed+map[diff.Kind]int{diff.Closed: 1}[kind]
			}
		}
		view.State = "unchanged"
		if slices.ContainsFunc(c.Comparisons, review.Comparison.HasFindings) {
			changing++
			view.State = "changed"
		}
		if !c.Complete() {
			incomplete++
			view.State = "unread"
		}
		e := entry{Commit: view, Unchecked: viewsOfUnchecked(c.Unchecked)}
		if !l.OneLine {
			e.Sections = c.diff.sections(fmt.Sprint("c", len(p.Entries), "r"), options)
		}
		p.Entries = append(p.Entries, e)
		return nil
	})
	if err != nil && p.Entries == nil {
		return err
	} else if err != nil {
		p.Errors = []string{"the log ends early: " + err.Error()}
	}
	p.Headline, p.Timeline = fmt.Sprintf("%s, %d with findings", counted(len(p.Entries), "commit"), changing), timelineOf(p.Entries)
	if incomplete > 0 {
		p.Headline += fmt.Sprintf(", %d not wholly checked", incomplete)
	}
	return cmp.Or(p.write(w), err)
}

func timelineOf(entries []entry) *timeline {
	const width, narrowest, widest, height, dateWidth, margin = 1000, 8, 110, 60, 100, 50
	if len(entries) == 0 {
		return nil
	}
	var commits []*commitView
	most := 1
	for _, e := range slices.Backward(entries) {
		commits, most = append(commits, e.Commit), max(most, e.Commit.opened, e.Commit.closed)
	}
	slices.SortStableFunc(commits, func(a, b *commitView) int { return a.when.Compare(b.when) })
	// By the root, so that one finding can still be seen beside a thousand.
	length := func(count int) int { return int(math.Ceil(height * math.Sqrt(float64(count)/float64(most)))) }
	step := min(max(width/len(commits), narrowest), widest)
	t := &timeline{Width: step*len(commits) + 2*margin}
	for i, c := range commits {
		t.Bars = append(t.Bars, bar{
			commitView: c, X: margin + i*step + step/4, Width: step / 2, Up: length(c.opened), Down: length(c.closed),
			Labelled: i%((dateWidth+step-1)/step) == 0, Counted: step >= dateWidth/2, Opened: c.opened, Closed: c.closed,
		})
	}
	return t
}

package report

import (
	"errors"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/fddiff/fddiff/internal/gate/review"
)

// A commit is one entry of a log, with the means to write its result.
type commit struct {
	review.Commit
	diff Diff
}

// A Log writes each commit as soon as it is known. If the commits end with an error, it finishes its output and returns that.
type Log struct {
	Commits iter.Seq2[review.Commit, error]
	OneLine bool
}

func (l Log) each(write func(commit) error) error {
	for c, err := range l.Commits {
		if err == nil {
			err = write(commit{c, Diff{Result: c.Result}})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c commit) errors() error { return errors.Join(append([]error{c.Err}, c.Errors()...)...) }

func (c commit) short() string { return c.ID[:12] }

// gist says in a few words what the commit did.
func (c commit) gist() string {
	if c.Err != nil {
		return "not compared; " + countUnchecked(c.Unchecked)
	}
	return c.diff.Headline()
}

// WriteText writes the log for people.
func (l Log) WriteText(w io.Writer, options TextOptions) error {
	p, first := newPrinter(w, options), true
	return l.each(func(c commit) error {
		if l.OneLine {
			p.line(as(yellow, c.short()), as(plain, " "+c.Subject+"  "), as(bold, "("+c.gist()+")"))
			return p.Flush()
		}
		if !first {
			p.line()
		}
		first = false
		p.line(as(yellow, "commit "+c.ID))
		p.line(as(plain, "Author: "+c.Author))
		p.line(as(plain, "Date:   "+c.Authored.Format("Mon Jan 2 15:04:05 2006 -0700")))
		p.line()
		p.line(as(plain, "    "+c.Subject))
		p.line()
		p.comparisons(c.diff, options.Top, "no change in behaviour")
		for _, err := range slices.DeleteFunc(append([]error{c.Err}, c.Errors()...), func(err error) bool { return err == nil }) {
			Error(p, err)
		}
		return p.Flush()
	})
}

// WriteMarkdown writes the log for a wiki or a ticket.
func (l Log) WriteMarkdown(w io.Writer, options TextOptions) error {
	return l.each(func(c commit) error {
		entry := "- " + code(c.short()) + " " + code(c.Subject) + ": " + c.gist() + "\n"
		if !l.OneLine {
			heading := "### " + code(c.short()) + " " + code(c.Subject) + "\n\n" + code(c.Author) + ", " + c.Authored.Format(time.DateOnly) + ": " + c.gist()
			entry = c.diff.markdown(heading, options) + "\n"
		}
		_, err := io.WriteString(w, entry)
		return err
	})
}

// WriteJSON writes the log for programs.
func (l Log) WriteJSON(w io.Writer) (err error) {
	type entry struct {
		commit string
		review.Unchecked
	}
	var unchecked []entry
	j := newJSON(w)
	j.object(func() {
		j.key("schema").number(schema)
		j.key("commits").array(func() {
			err = l.each(func(c commit) error {
				j.object(func() {
					j.key("commit").text(c.ID)
					j.key("subject").text(c.Subject)
					j.key("author").text(c.Author)
					j.key("date").text(c.Authored.Format(time.RFC3339))
					j.key("equivalent").boolean(c.Err == nil && c.Equivalent())
					j.completeness(c.Unchecked)
					c.diff.writeRulesets(j)
					if err := c.errors(); err != nil {
						j.key("error").text(err.Error())
					}
				})
				for _, u := range c.Unchecked {
					unchecked = append(unchecked, entry{c.ID, u})
				}
				return j.out.Flush()
			})
		})
		// These keys come last, since each commit is written as soon as it is known.
		j.key("complete").boolean(unchecked == nil && err == nil)
		j.key("unchecked").array(func() {
			for _, e := range unchecked {
				j.object(func() {
					j.key("commit").text(e.commit)
					j.unchecked(e.Unchecked)
				})
			}
		})
	})
	return errors.Join(err, j.finish())
}

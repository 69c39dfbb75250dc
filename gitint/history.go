package gitint

import (
	"container/heap"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/encoding/htmlindex"
)

// A Commit is one commit of a repository.
type Commit struct {
	ID      string
	Author  string // the name and the address
	Subject string
	// Authored and Committed are in the time zones that the commit gives.
	Authored, Committed time.Time

	repo    *Repo
	tree    string
	parents []string
}

// ErrShallow is the error for the parent of a commit at which a shallow clone ends.
var ErrShallow = errors.New("this clone is shallow, and its history ends here")

// Files returns the commit's files.
func (c *Commit) Files() *Snapshot { return c.repo.snapshot(c.tree, c.repo.submoduleSite) }

// Parent returns the first parent. For a root commit it returns a Commit with no ID and no files.
func (c *Commit) Parent() (*Commit, error) {
	if len(c.parents) == 0 {
		return &Commit{repo: c.repo}, nil
	}
	return c.repo.parent(c.parents[0])
}

func (r *Repo) parent(id string) (*Commit, error) {
	c, err := r.commit(id)
	if err != nil && r.isShallow() {
		return nil, fmt.Errorf("%w; %s brings the rest", ErrShallow, r.fetchCommand())
	}
	return c, err
}

func (r *Repo) commit(id string) (*Commit, error) {
	data, err := r.object(id)
	if err != nil {
		return nil, err
	}
	c := &Commit{ID: id, repo: r}
	header, message, _ := strings.Cut(string(data), "\n\n")
	// As in git, the subject is the first paragraph.
	subject, _, _ := strings.Cut(strings.TrimSpace(strings.ReplaceAll(message, "\r\n", "\n")), "\n\n")
	c.Subject = strings.ReplaceAll(subject, "\n", " ")
	for line := range strings.SplitSeq(header, "\n") {
		switch key, value, _ := strings.Cut(line, " "); key {
		case "tree":
			c.tree = value
		case "parent":
			c.parents = append(c.parents, value)
		case "author":
			c.Author, c.Authored = signature(value)
		case "committer":
			_, c.Committed = signature(value)
		case "encoding":
			c.Author, c.Subject = decode(c.Author, value), decode(c.Subject, value)
		}
	}
	if c.tree == "" {
		return nil, fmt.Errorf("commit %s is damaged", id)
	}
	return c, nil
}

// signature reads "Name <address> seconds zone". Like git, it takes a time that it cannot read for 1970.
func signature(s string) (who string, when time.Time) {
	end := strings.LastIndex(s, ">") + 1
	seconds, zone, _ := strings.Cut(strings.TrimSpace(s[end:]), " ")
	unix, _ := strconv.ParseInt(seconds, 10, 64)
	offset, _ := strconv.Atoi(zone)
	return s[:end], time.Unix(unix, 0).In(time.FixedZone("", offset/100*3600+offset%100*60))
}

// decode returns text as UTF-8, or as it is if its encoding is not known.
func decode(text, name string) string {
	if encoding, err := htmlindex.Get(name); err == nil {
		if decoded, err := encoding.NewDecoder().String(text); err == nil {
			return decoded
		}
	}
	return text
}

// History yields the commits that one of the tips leads to and none of the hidden revisions does, in the order of
// git log. With firstParent it follows only the first parent of a merge. It ends after the first error.
func (r *Repo) History(tips, hidden []string, firstParent bool) iter.Seq2[*Commit, error] {
	return func(yield func(*Commit, error) bool) {
		w := &walk{repo: r, firstParent: firstParent, seen: map[string]*visit{}}
		err := w.start(tips, hidden)
		// Whether a commit is hidden is settled only when the walk is over.
		var held []*visit
		for slack := maxSlack; err == nil && w.Len() > 0 && slack > 0; {
			v := heap.Pop(w).(*visit)
			err = w.follow(v)
			if len(hidden) == 0 && !yield(v.Commit, nil) {
				return
			}
			if !v.hidden && len(hidden) > 0 {
				held = append(held, v)
			}
			slack--
			if w.mustGoOn(held) {
				slack = maxSlack
			}
		}
		for _, v := range held {
			if err == nil && !v.hidden && !yield(v.Commit, nil) {
				return
			}
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// maxSlack is the number of hidden commits that a walk reads after it seems done, in case clocks were wrong. Git does the same.
const maxSlack = 5

// A walk is a queue of commits, the latest first.
type walk struct {
	repo        *Repo
	firstParent bool
	queue       []*visit
	seen        map[string]*visit
}

type visit struct {
	*Commit
	order  int
	hidden bool
}

func (w *walk) Len() int      { return len(w.queue) }
func (w *walk) Swap(i, j int) { w.queue[i], w.queue[j] = w.queue[j], w.queue[i] }
func (w *walk) Push(v any)    { w.queue = append(w.queue, v.(*visit)) }

func (w *walk) Less(i, j int) bool {
	a, b := w.queue[i], w.queue[j]
	return a.Committed.After(b.Committed) || a.Committed.Equal(b.Committed) && a.order < b.order
}

func (w *walk) Pop() any {
	last := w.queue[len(w.queue)-1]
	w.queue = w.queue[:len(w.queue)-1]
	return last
}

func (w *walk) start(tips, hidden []string) error {
	revisions := slices.Concat(hidden, tips)
	for i, name := range revisions {
		if tree, err := ask(w.repo, func(b backend) (string, error) { return b.tree(name) }); tree == "" && err == nil {
			continue // a branch without commits
		}
		id, err := ask(w.repo, func(b backend) (string, error) { return b.commitID(name) })
		if err == nil {
			err = w.reach(id, i < len(hidden), w.repo.commit)
		}
		if err != nil {
			return w.repo.withFetchAdvice(err, revisions...)
		}
	}
	return nil
}

// follow queues the parents of a commit.
func (w *walk) follow(v *visit) error {
	for i, id := range v.parents {
		if i > 0 && w.firstParent && !v.hidden {
			break
		}
		if err := w.reach(id, v.hidden, w.repo.parent); err != nil && !errors.Is(err, ErrShallow) {
			return err
		}
	}
	return nil
}

// reach queues a commit unless it was seen before. With hidden set, it also hides the commit and its ancestors seen so far.
func (w *walk) reach(id string, hidden bool, read func(string) (*Commit, error)) error {
	if w.seen[id] == nil {
		c, err := read(id)
		if err != nil {
			return err
		}
		w.seen[id] = &visit{Commit: c, order: len(w.seen)}
		heap.Push(w, w.seen[id])
	}
	for stack := []string{id}; hidden && len(stack) > 0; {
		v := w.seen[stack[len(stack)-1]]
		stack = stack[:len(stack)-1]
		if v != nil && !v.hidden {
			v.hidden = true
			stack = append(stack, v.parents...)
		}
	}
	return nil
}

// mustGoOn reports whether the queue has a commit to show, or a hidden commit recent enough to hide a held commit.
func (w *walk) mustGoOn(held []*visit) bool {
	return slices.ContainsFunc(w.queue, func(v *visit) bool {
		return !v.hidden || len(held) > 0 && !v.Committed.Before(held[len(held)-1].Committed)
	})
}

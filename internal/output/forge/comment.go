package forge

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"
)

const (
	// maxBody is GitHub's limit in characters. It is applied to bytes, which is safe because a text has at least as many bytes.
	maxBody = 65536
	perPage = 100
	// A job gives up after maxTries tries, or if it would have to wait longer than maxWait in all.
	maxTries = 5
	maxWait  = 8 * time.Minute
)

type comment struct {
	id           int64
	author, body string
}

// A service has the comments of one pull request.
type service interface {
	// self returns the account that the token stands for.
	self(ctx context.Context) (string, error)
	// page returns a page of comments and the number of the next page, which is 0 after the last page.
	page(ctx context.Context, number int) (comments []comment, next int, err error)
	create(ctx context.Context, body string) (comment, error)
	update(ctx context.Context, id int64, body string) error
}

var services = map[string]func(Target) service{GitHub: newGitHub, GitLab: newGitLab}

// marker starts each of our comments. Both services hide it.
func (t Target) marker() string {
	return "<!-- " + strings.TrimSpace("fddiff "+t.Key) + " -->"
}

// Room returns how many bytes a report may have.
func (t Target) Room() int { return maxBody - len(t.Body("")) }

// Body returns the comment that holds a report.
func (t Target) Body(report string) string { return t.marker() + "\n" + strings.TrimSpace(report) }

// An Outcome tells what became of a report.
type Outcome string

const (
	Created   Outcome = "comment created"
	Updated   Outcome = "comment updated"
	Unchanged Outcome = "the comment is up to date"
	Needless  Outcome = "nothing to comment on"
	// Summarised and Forbidden are for a token that may not write, such as the token of a fork's pull request.
	Summarised Outcome = "the report is in the job summary"
	Forbidden  Outcome = "no comment was written"
)

// A Poster sends reports to a target.
type Poster struct {
	Target
	Warn  func(message string)
	Sleep func(time.Duration)
}

// Post creates the comment or updates it. If news is false, the report may replace an earlier comment but does not create a comment.
func (p Poster) Post(ctx context.Context, report string, news bool) (Outcome, error) {
	s := services[p.Service](p.Target)
	// Each try starts afresh, because a comment may have been written in spite of an error, or deleted meanwhile.
	for try, waited := 1, time.Duration(0); ; try++ {
		outcome, err := p.try(ctx, s, p.Body(report), news)
		if err == nil {
			return outcome, nil
		} else if isForbidden(err) {
			p.Warn("the token may not comment, as is usual for a fork: " + p.describe(err))
			return p.summarise(report)
		}
		wait, again := retryDelay(err, try)
		waited += wait
		if again && waited > maxWait {
			return "", fmt.Errorf("%s; run the job again in %s", p.describe(err), wait)
		} else if !again || try == maxTries {
			return "", errors.New(p.describe(err))
		}
		p.Warn(fmt.Sprintf("%s; trying again in %s", p.describe(err), wait))
		p.Sleep(wait)
	}
}

func (p Poster) try(ctx context.Context, s service, body string, news bool) (_ Outcome, err error) {
	author := p.Author
	if author == "" {
		author, err = s.self(ctx)
		if err != nil {
			return "", err
		}
	}
	for number := 1; number != 0; {
		comments, next, err := s.page(ctx, number)
		if err != nil {
			return "", err
		}
		for _, c := range comments {
			// Anyone can write the marker, and a reply may quote it.
			if !strings.EqualFold(c.author, author) || !strings.HasPrefix(c.body, p.marker()) {
				continue
			} else if strings.TrimSpace(c.body) == body {
				return Unchanged, nil
			}
			return Updated, s.update(ctx, c.id, body)
		}
		if next != 0 && next <= number {
			return "", errors.New("the pages of comments go round in a circle")
		}
		number = next
	}
	if !news {
		return Needless, nil
	}
	created, err := s.create(ctx, body)
	if err == nil && !strings.EqualFold(created.author, author) {
		p.Warn(fmt.Sprintf("the comment is by %s and not by %s; pass --author '%[1]s', or the next run will add another",
			created.author, author))
	}
	return Created, err
}

func isForbidden(err error) bool {
	r, refused := errors.AsType[*refusal](err)
	return refused && r.status == http.StatusForbidden && !r.limited && !r.lacksScope()
}

// lacksScope reports whether GitLab refuses a token that was made for something else. A fork's pipeline has no token at all.
func (r *refusal) lacksScope() bool { return strings.Contains(r.message, "insufficient_scope") }

// retryDelay tells whether an error may be temporary, and how long to wait before the next try.
func retryDelay(err error, try int) (wait time.Duration, again bool) {
	backoff := time.Second << (try - 1)
	r, refused := errors.AsType[*refusal](err)
	if !refused {
		_, inTransit := errors.AsType[*url.Error](err)
		return backoff, inTransit && !errors.Is(err, errRedirect)
	}
	if r.limited && !r.isSpent {
		return max(r.wait, time.Second) << (try - 1), true // GitHub asks for waits that grow while a secondary limit lasts
	}
	deleted := r.status == http.StatusNotFound && (r.method == http.MethodPatch || r.method == http.MethodPut)
	return max(r.wait, backoff), r.limited || deleted || r.status >= http.StatusInternalServerError
}

// describe returns an error's text, with advice and without the token, which a server may have echoed.
func (p Poster) describe(err error) string {
	text := err.Error()
	if r, refused := errors.AsType[*refusal](err); refused {
		text = r.Error() + map[int]string{
			http.StatusUnauthorized: "; the token is wrong or has expired",
			http.StatusNotFound:     "; check the repository and the number, and that the token may see them",
		}[r.status]
		if r.lacksScope() {
			text += "; give the token the scope api"
		}
	}
	return strings.ReplaceAll(fmt.Sprintf("%s, request %d of %s: %s", p.Service, p.Number, p.Repo, text), p.token, "***")
}

func (p Poster) summarise(report string) (Outcome, error) {
	if p.Summary == "" {
		return Forbidden, nil
	}
	file, err := os.OpenFile(p.Summary, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666)
	if err != nil {
		return "", err
	}
	_, err = fmt.Fprintln(file, report)
	return Summarised, errors.Join(err, file.Close())
}

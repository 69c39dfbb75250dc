package forge

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
)

// gitLab keeps comments as the notes of a merge request.
type gitLab struct {
	restAPI
	notes string // the path of the merge request's notes
}

func newGitLab(t Target) service {
	return gitLab{newRESTAPI(t, nil), fmt.Sprintf("/projects/%s/merge_requests/%d/notes", url.PathEscape(t.Repo), t.Number)}
}

type gitLabUser struct{ Username string }

type note struct {
	ID     int64
	Body   string
	Author gitLabUser
}

func (n note) comment() comment { return comment{id: n.ID, author: n.Author.Username, body: n.Body} }

func (g gitLab) self(ctx context.Context) (string, error) {
	var user gitLabUser
	_, err := g.call(ctx, http.MethodGet, "/user", "", &user)
	return user.Username, err
}

func (g gitLab) page(ctx context.Context, number int) (comments []comment, next int, err error) {
	var notes []note
	header, err := g.call(ctx, http.MethodGet, fmt.Sprintf("%s?sort=asc&per_page=%d&page=%d", g.notes, perPage, number), "", &notes)
	for _, n := range notes {
		comments = append(comments, n.comment())
	}
	next, _ = strconv.Atoi(header.Get("X-Next-Page")) // it is empty on the last page
	return comments, next, err
}

func (g gitLab) create(ctx context.Context, body string) (comment, error) {
	var created note
	_, err := g.call(ctx, http.MethodPost, g.notes, body, &created)
	return created.comment(), err
}

func (g gitLab) update(ctx context.Context, id int64, body string) error {
	_, err := g.call(ctx, http.MethodPut, fmt.Sprintf("%s/%d", g.notes, id), body, &note{})
	return err
}

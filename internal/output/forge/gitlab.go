package forge

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
)

type gitLab struct {
	client     *http.Client
	api, notes string
}

func newGitLab(t Target) (service, error) {
	api := strings.TrimSuffix(t.API, "/")
	return gitLab{t.client(), api, fmt.Sprintf("%s/projects/%s/merge_requests/%d/notes", api, url.PathEscape(t.Repo), t.Number)}, nil
}

type account struct{ Username string }

type note struct {
	ID     int64
	Body   string
	Author account
}

func (n note) comment() comment { return comment{id: n.ID, author: n.Author.Username, body: n.Body} }

// call sends a request, with the body of a note if one is given.
func call[T account | note | []note](ctx context.Context, g gitLab, method, address, body string) (answer T, header http.Header, err error) {
	var content io.Reader
	if body != "" {
		encoded, _ := json.Marshal(map[string]string{"body": body}) // any string can be encoded
		content = strings.NewReader(string(encoded))
	}
	request, err := http.NewRequestWithContext(ctx, method, address, content)
	if err != nil {
		return answer, nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	reply, err := g.client.Do(request)
	if err != nil {
		return answer, nil, err
	}
	defer reply.Body.Close()
	err = json.NewDecoder(reply.Body).Decode(&answer)
	return answer, reply.Header, err
}

func (g gitLab) self(ctx context.Context) (string, error) {
	user, _, err := call[account](ctx, g, http.MethodGet, g.api+"/user", "")
	return user.Username, err
}

func (g gitLab) page(ctx context.Context, number int) (comments []comment, next int, err error) {
	notes, header, err := call[[]note](ctx, g, http.MethodGet, fmt.Sprintf("%s?sort=asc&per_page=%d&page=%d", g.notes, perPage, number), "")
	for _, n := range notes {
		comments = append(comments, n.comment())
	}
	next, _ = strconv.Atoi(header.Get("X-Next-Page")) // it is empty on the last page
	return comments, next, err
}

func (g gitLab) create(ctx context.Context, body string) (comment, error) {
	created, _, err := call[note](ctx, g, http.MethodPost, g.notes, body)
	return created.comment(), err
}

func (g gitLab) update(ctx context.Context, id int64, body string) error {
	_, _, err := call[note](ctx, g, http.MethodPut, fmt.Sprintf("%s/%d", g.notes, id), body)
	return err
}

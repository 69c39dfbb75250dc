package forge

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
)

// gitHub keeps comments through the API for issues, because GitHub counts every pull request as an issue.
type gitHub struct {
	restAPI
	issues string // the path of the repository's issues
	number int
}

func newGitHub(t Target) service {
	header := http.Header{}
	header.Set("Accept", "application/vnd.github+json")
	header.Set("X-GitHub-Api-Version", "2022-11-28")
	owner, name, _ := strings.Cut(t.Repo, "/")
	return gitHub{newRESTAPI(t, header), fmt.Sprintf("/repos/%s/%s/issues", url.PathEscape(owner), url.PathEscape(name)), t.Number}
}

type gitHubUser struct{ Login string }

type issueComment struct {
	ID   int64
	Body string
	User gitHubUser
}

func (c issueComment) comment() comment { return comment{id: c.ID, author: c.User.Login, body: c.Body} }

func (g gitHub) self(ctx context.Context) (string, error) {
	var user gitHubUser
	_, err := g.call(ctx, http.MethodGet, "/user", "", &user)
	if isForbidden(err) {
		return "github-actions[bot]", nil // a workflow's token may not ask who it is
	}
	return user.Login, err
}

func (g gitHub) page(ctx context.Context, number int) (comments []comment, next int, err error) {
	var found []issueComment
	path := fmt.Sprintf("%s/%d/comments?per_page=%d&page=%d", g.issues, g.number, perPage, number)
	header, err := g.call(ctx, http.MethodGet, path, "", &found)
	for _, c := range found {
		comments = append(comments, c.comment())
	}
	return comments, nextPage(header), err
}

// nextPage returns the page number in the link with the relation "next", or 0 if the header has no such link.
// Only the number is taken, so that the next request goes to the same URL whatever else the link says.
func nextPage(header http.Header) int {
	for link := range strings.SplitSeq(strings.Join(header.Values("Link"), ","), ",") {
		target, parameters, _ := strings.Cut(link, ";")
		address, err := url.Parse(strings.Trim(target, "<> "))
		if err != nil {
			continue
		}
		for parameter := range strings.SplitSeq(parameters, ";") {
			if strings.TrimSpace(parameter) == `rel="next"` {
				number, _ := strconv.Atoi(address.Query().Get("page"))
				return number
			}
		}
	}
	return 0
}

func (g gitHub) create(ctx context.Context, body string) (comment, error) {
	var created issueComment
	_, err := g.call(ctx, http.MethodPost, fmt.Sprintf("%s/%d/comments", g.issues, g.number), body, &created)
	return created.comment(), err
}

func (g gitHub) update(ctx context.Context, id int64, body string) error {
	_, err := g.call(ctx, http.MethodPatch, fmt.Sprintf("%s/comments/%d", g.issues, id), body, &issueComment{})
	return err
}

package forge

import (
	"context"
	"strings"

	"github.com/google/go-github/v93/github"
)

type gitHub struct {
	client      *github.Client
	owner, name string
	number      int
}

func newGitHub(t Target) (service, error) {
	client, err := github.NewClient(github.WithHTTPClient(t.client()), github.WithURLs(&t.API, nil), github.WithDisableRateLimitCheck())
	owner, name, _ := strings.Cut(t.Repo, "/")
	return gitHub{client, owner, name, t.Number}, err
}

func (g gitHub) self(ctx context.Context) (string, error) {
	user, _, err := g.client.Users.Get(ctx, "")
	if isForbidden(err) {
		return "github-actions[bot]", nil // a workflow's token may not ask who it is
	}
	return user.GetLogin(), err
}

func fromIssue(c *github.IssueComment) comment {
	return comment{id: c.GetID(), author: c.GetUser().GetLogin(), body: c.GetBody()}
}

func (g gitHub) page(ctx context.Context, number int) (comments []comment, next int, err error) {
	options := &github.IssueListCommentsOptions{ListOptions: github.ListOptions{Page: number, PerPage: perPage}}
	found, reply, err := g.client.Issues.ListComments(ctx, g.owner, g.name, g.number, options)
	if err != nil {
		return nil, 0, err
	}
	for _, c := range found {
		comments = append(comments, fromIssue(c))
	}
	return comments, reply.NextPage, nil
}

func (g gitHub) create(ctx context.Context, body string) (comment, error) {
	created, _, err := g.client.Issues.CreateComment(ctx, g.owner, g.name, g.number, github.IssueCommentRequest{Body: body})
	return fromIssue(created), err
}

func (g gitHub) update(ctx context.Context, id int64, body string) error {
	_, _, err := g.client.Issues.UpdateComment(ctx, g.owner, g.name, id, github.IssueCommentRequest{Body: body})
	return err
}

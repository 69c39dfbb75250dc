// Package forge keeps one comment on a pull request of GitHub or a merge request of GitLab.
// It is the only package that uses the network.
package forge

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

// The services.
const (
	GitHub = "github"
	GitLab = "gitlab"
)

// A Target is the place of a comment.
type Target struct {
	Service, API string
	Repo         string // OWNER/NAME or, on GitLab, the project's id
	Number       int
	// Key tells the comments of several jobs apart.
	Key string
	// Author is the account that the token stands for, or empty to ask the service.
	Author string
	// Bases are the names that the request's base may have in the clone, the best first. Head is the commit to judge.
	Bases []string
	Head  string
	// Fetch is the command that brings both.
	Fetch string
	// Summary is the file that GitHub shows as the job's summary, or empty.
	Summary string

	token string
}

// tokenVariables are kept apart by service, so that neither service ever gets the token of the other.
var tokenVariables = map[string][]string{
	GitHub: {"FDDIFF_TOKEN", "GITHUB_TOKEN", "GH_TOKEN"},
	GitLab: {"FDDIFF_TOKEN", "GITLAB_TOKEN"},
}

var keyPattern = lazy.Regexp(`^(\w+([./-]\w+)*)?$`)

// Complete fills in what is not set from the variables of a CI job.
func (t *Target) Complete(getenv func(string) string) error {
	if t.Service == "" && getenv("GITLAB_CI") != "" {
		t.Service = GitLab
	}
	t.Service = cmp.Or(t.Service, GitHub)
	if len(t.Key) > 100 || !keyPattern().MatchString(t.Key) {
		return errors.New("--key takes up to 100 letters and digits, with . / or - between them")
	}
	for _, name := range tokenVariables[t.Service] {
		t.token = cmp.Or(t.token, strings.TrimSpace(getenv(name)))
	}
	switch t.Service {
	case GitHub:
		return t.fromGitHub(getenv)
	case GitLab:
		t.fromGitLab(getenv)
		return nil
	}
	return fmt.Errorf("unknown service %q; --forge is github or gitlab", t.Service)
}

func (t *Target) fromGitHub(getenv func(string) string) error {
	t.API = cmp.Or(t.API, getenv("GITHUB_API_URL"), "https://api.github.com")
	t.Repo, t.Summary = cmp.Or(t.Repo, getenv("GITHUB_REPOSITORY")), getenv("GITHUB_STEP_SUMMARY")
	file := getenv("GITHUB_EVENT_PATH")
	if file == "" {
		return nil
	}
	var event struct {
		Request struct {
			Number     int
			Base, Head struct{ SHA, Ref string }
		} `json:"pull_request"`
	}
	data, err := os.ReadFile(file)
	if err == nil {
		err = json.Unmarshal(data, &event)
	}
	if err != nil {
		return fmt.Errorf("GITHUB_EVENT_PATH: %w", err)
	}
	// The id in the event is stale once the base has moved, as when a job is run again.
	request := event.Request
	bases := []string{request.Base.SHA}
	if request.Base.Ref != "" {
		bases = []string{"origin/" + request.Base.Ref, request.Base.SHA}
	}
	t.use(request.Number, bases, request.Head.SHA, fmt.Sprintf("git fetch origin %s refs/pull/%d/head", request.Base.Ref, request.Number))
	return nil
}

func (t *Target) fromGitLab(getenv func(string) string) {
	t.API = cmp.Or(t.API, getenv("CI_API_V4_URL"), "https://gitlab.com/api/v4")
	t.Repo = cmp.Or(t.Repo, getenv("CI_MERGE_REQUEST_PROJECT_ID"), getenv("CI_PROJECT_ID"))
	number, _ := strconv.Atoi(getenv("CI_MERGE_REQUEST_IID"))
	// Not CI_MERGE_REQUEST_DIFF_BASE_SHA: a branch off an old commit would be judged by an old policy.
	branch := getenv("CI_MERGE_REQUEST_TARGET_BRANCH_NAME")
	bases := []string{"target/" + branch}
	if id := getenv("CI_MERGE_REQUEST_TARGET_BRANCH_SHA"); id != "" {
		bases = append(bases, id)
	}
	// In a fork's pipeline, origin is the fork, whose branches say nothing of the target's.
	if own := getenv("CI_PROJECT_ID"); own == "" || own == cmp.Or(getenv("CI_MERGE_REQUEST_PROJECT_ID"), own) {
		bases = append(bases, "origin/"+branch)
	}
	t.use(number, bases, getenv("CI_COMMIT_SHA"), `git fetch "$CI_MERGE_REQUEST_PROJECT_URL.git" `+branch+":refs/remotes/target/"+branch)
}

// use takes the job's own pull request, unless the user has named a different request.
func (t *Target) use(number int, bases []string, head, fetch string) {
	if number > 0 && (t.Number == 0 || t.Number == number) {
		t.Number, t.Bases, t.Head, t.Fetch = number, bases, head, strings.Join(strings.Fields(fetch), " ")
	}
}

// Check tells what keeps a comment from being sent.
func (t Target) Check() error {
	api, err := url.Parse(t.API)
	if err != nil || api.Host == "" || api.User != nil {
		return errors.New("--api-url must be a URL without a password, such as https://github.example.org/api/v3")
	}
	address, _ := netip.ParseAddr(api.Hostname())
	owner, name, _ := strings.Cut(t.Repo, "/")
	switch {
	case api.Scheme != "https" && (api.Scheme != "http" || !address.IsLoopback() && api.Hostname() != "localhost"):
		return fmt.Errorf("%s would get the token in the clear; use https", t.API)
	case t.Number <= 0:
		return errors.New("this is not the job of a pull request; name one with --pr, or use --dry-run")
	case t.Repo == "" || t.Service == GitHub && !(isPathSegment(owner) && isPathSegment(name)):
		return errors.New("name the repository with --repo OWNER/NAME")
	case t.token == "":
		return fmt.Errorf("no token; set %s to one that may write comments", strings.Join(tokenVariables[t.Service][:2], " or "))
	}
	return nil
}

// isPathSegment reports whether a name is exactly one step down in the path of a URL.
func isPathSegment(name string) bool {
	return name != "" && name != "." && name != ".." && !strings.ContainsAny(name, "/?#")
}

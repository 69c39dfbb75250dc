package forge

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
)

func TestTheNextPageAmongSeveralLinks(t *testing.T) {
	link := func(page int, relation string) string {
		return fmt.Sprintf(`<https://git.example.org/repositories/12/issues/7/comments?per_page=100&page=%d>; rel=%q`, page, relation)
	}
	list := func(links ...string) string { return strings.Join(links, ", ") }
	for name, c := range map[string]struct {
		headers []string
		want    int
	}{
		"the only page":     {nil, 0},
		"the first page":    {[]string{list(link(2, "next"), link(9, "last"))}, 2},
		"a page in between": {[]string{list(link(2, "prev"), link(4, "next"), link(9, "last"), link(1, "first"))}, 4},
		"the last page":     {[]string{list(link(8, "prev"), link(1, "first"))}, 0},
		"a header for each": {[]string{link(2, "prev"), link(4, "next")}, 4},
		"other parameters":  {[]string{`</comments?page=3&per_page=100>; type="application/json"; rel="next"`}, 3},
		"a malformed link":  {[]string{list("<%zz>", "nonsense", link(5, "next"))}, 5},
	} {
		if got := nextPage(http.Header{"Link": c.headers}); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

// The API of github.com is at the root of its host, and that of GitHub Enterprise Server is under /api/v3.
func TestGitHubPathsAndHeaders(t *testing.T) {
	for _, base := range []string{"", "/", "/api/v3", "/api/v3/"} {
		var requests []string
		replies := []string{`{"login": "bot"}`, `[{"id": 5, "body": "<!-- fddiff -->", "user": {"login": "bot"}}]`, `{}`}
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Accept") != "application/vnd.github+json" || r.Header.Get("X-GitHub-Api-Version") != "2022-11-28" {
				t.Errorf("%s has the header %v", r.URL, r.Header)
			}
			fmt.Fprint(w, replies[len(requests)])
			requests = append(requests, r.Method+" "+r.RequestURI)
		}))
		p := Poster{Target: Target{Service: GitHub, API: server.URL + base, Repo: "net/fw", Number: 7, token: "token"}}
		outcome, err := p.Post(t.Context(), "report", true)
		server.Close()
		root := strings.TrimSuffix(base, "/")
		want := []string{
			"GET " + root + "/user",
			"GET " + root + "/repos/net/fw/issues/7/comments?per_page=100&page=1",
			"PATCH " + root + "/repos/net/fw/issues/comments/5",
		}
		if outcome != Updated || err != nil || !slices.Equal(requests, want) {
			t.Errorf("base %q: got %q and %v after %q", base, outcome, err, requests)
		}
	}
}

func TestARepositoryCannotLeaveItsPath(t *testing.T) {
	for _, repo := range []string{"../fw", "net/..", "./fw", "net/fw/issues", "net/fw?x"} {
		target := Target{Service: GitHub, API: "https://git.example.org", Repo: repo, Number: 7, token: "token"}
		if err := target.Check(); err == nil {
			t.Errorf("%s is accepted", repo)
		}
	}
}

package forge

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fddiff/fddiff/internal/dev/forgetest"
)

type bench struct {
	*testing.T
	*forgetest.Server
	Poster
	edit     string // the method that updates a comment
	waits    []time.Duration
	warnings string
}

func onBoth(t *testing.T, test func(*bench)) {
	for service, edit := range map[string]string{GitHub: "PATCH", GitLab: "PUT"} {
		t.Run(service, func(t *testing.T) {
			b := &bench{T: t, Server: forgetest.New(t, service), edit: edit}
			b.Target = Target{Service: service, API: b.Server.API, Repo: forgetest.Repo, Number: forgetest.Number, token: forgetest.Token}
			b.Warn = func(message string) { b.warnings += message + "\n" }
			b.Sleep = func(d time.Duration) { b.waits = append(b.waits, d) }
			test(b)
		})
	}
}

func (b *bench) post(report string, news bool, want Outcome) {
	b.Helper()
	if got, err := b.Post(b.Context(), report, news); got != want || err != nil {
		b.Fatalf("got %q and %v, want %q", got, err, want)
	}
}

func (b *bench) fails(want string) {
	b.Helper()
	if _, err := b.Post(b.Context(), "report", true); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error()+b.warnings, b.token) {
		b.Fatalf("got %v, want %q and no token", err, want)
	}
}

func (b *bench) has(bodies ...string) {
	b.Helper()
	if !slices.EqualFunc(b.Comments, bodies, func(c forgetest.Comment, body string) bool { return c.Body == body }) {
		b.Fatalf("the comments are %v, want %q", b.Comments, bodies)
	}
}

func TestOneCommentIsKeptUpToDate(t *testing.T) {
	onBoth(t, func(b *bench) {
		b.post("nothing", false, Needless)
		b.has()
		b.post("one", true, Created)
		b.post("one\n", true, Unchanged)
		b.post("two", true, Updated)
		b.post("nothing", false, Updated)
		b.Key = "edge"
		b.post("three", true, Created)
		b.has("<!-- fddiff -->\nnothing", "<!-- fddiff edge -->\nthree")
		b.post(strings.Repeat("x", b.Room()), true, Updated)
	})
}

func TestOnlyOurOwnIsEditedOnWhateverPage(t *testing.T) {
	onBoth(t, func(b *bench) {
		for i := range 250 {
			b.Comments = append(b.Comments, forgetest.Comment{ID: i + 1, Author: "other", Body: b.Body("forged")})
		}
		b.Comments[3] = forgetest.Comment{ID: 4, Author: b.Account, Body: "> " + b.Body("quoted")}
		b.Comments[240].Author = b.Account
		want := slices.Clone(b.Comments)
		want[240].Body = b.Body("new")
		if b.post("new", true, Updated); !slices.Equal(b.Comments, want) {
			b.Fatal("another comment was changed")
		}
	})
}

func TestATokenThatMayNotAskWhoItIs(t *testing.T) {
	onBoth(t, func(b *bench) {
		if b.IsApp, b.Account = true, "github-actions[bot]"; b.Service == GitHub {
			b.post("one", true, Created)
			b.post("two", true, Updated)
			b.Comments, b.Account = nil, "our-app[bot]"
			if b.post("one", true, Created); !strings.Contains(b.warnings, "pass --author 'our-app[bot]'") {
				b.Fatalf("warnings: %s", b.warnings)
			}
		} else {
			b.post("one", true, Forbidden)
		}
		b.Comments, b.Author = nil, b.Account
		b.post("one", true, Created)
		b.post("two", true, Updated)
	})
}

func TestAForkGetsTheSummary(t *testing.T) {
	onBoth(t, func(b *bench) {
		b.Faults = slices.Repeat([]forgetest.Fault{{Method: "POST", Status: 403, Header: map[string]string{"X-RateLimit-Remaining": "4999"}, Body: `{"message":"Resource not accessible by integration"}`}}, 2)
		b.post("report", true, Forbidden)
		b.Summary = filepath.Join(b.TempDir(), "summary")
		os.WriteFile(b.Summary, []byte("earlier\n"), 0o666)
		b.post("report", true, Summarised)
		if got, _ := os.ReadFile(b.Summary); string(got) != "earlier\nreport\n" || b.waits != nil {
			b.Fatalf("the summary is %q after waits of %v", got, b.waits)
		}
	})
}

func TestRateLimitsAreHonoured(t *testing.T) {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	date, reset := now.Format("Mon, 02 Jan 2006 15:04:05 GMT"), fmt.Sprint(now.Unix()+90)
	onBoth(t, func(b *bench) {
		for want, fault := range map[time.Duration]forgetest.Fault{
			7:  {Status: 429, Header: map[string]string{"Retry-After": "7"}, Body: "Retry later\n"},
			8:  {Status: 403, Header: map[string]string{"Retry-After": "8"}},
			20: {Status: 503, Header: map[string]string{"Date": date, "Retry-After": "Tue, 01 Jan 2030 00:00:20 GMT"}},
			60: {Status: 403, Body: `{"message":"You have exceeded a secondary rate limit."}`},
			90: {Status: 403, Header: map[string]string{"Date": date, "X-RateLimit-Remaining": "0", "X-RateLimit-Reset": reset}},
			1:  {Status: 429, Header: map[string]string{"Date": date, "RateLimit-Remaining": "0", "RateLimit-Reset": "1"}},
		} {
			for _, fault.Method = range []string{"GET", "POST"} {
				b.Comments, b.waits, b.Faults = nil, nil, []forgetest.Fault{fault}
				if b.post("report", true, Created); !slices.Equal(b.waits, []time.Duration{want * time.Second}) {
					b.Errorf("%v: waited %v", fault, b.waits)
				}
			}
		}
		b.waits, b.Faults = nil, []forgetest.Fault{{Method: "GET", Status: 429, Header: map[string]string{"Retry-After": "3600"}}}
		if b.fails("run the job again in 1h0m0s"); b.waits != nil {
			b.Errorf("waited %v", b.waits)
		}
	})
}

func TestWaitsGrowWhileASecondaryLimitLasts(t *testing.T) {
	onBoth(t, func(b *bench) {
		for first, fault := range map[time.Duration]forgetest.Fault{
			time.Minute:     {Method: "POST", Status: 403, Body: `{"message":"You have exceeded a secondary rate limit."}`},
			3 * time.Second: {Method: "POST", Status: 429, Header: map[string]string{"Retry-After": "3"}},
			5 * time.Second: {Method: "POST", Status: 422, Body: `{"message":"Validation Failed","errors":[{"message":"was submitted too quickly"}]}`},
		} {
			b.Comments, b.waits, b.Faults = nil, nil, slices.Repeat([]forgetest.Fault{fault}, 3)
			if b.post("report", true, Created); !slices.Equal(b.waits, []time.Duration{first, 2 * first, 4 * first}) {
				b.Errorf("%v: waited %v", fault, b.waits)
			}
		}
	})
}

func TestATokenWithoutTheScopeIsNoFork(t *testing.T) {
	onBoth(t, func(b *bench) {
		b.Faults = []forgetest.Fault{{Method: "GET", Status: 403, Body: `{"error":"insufficient_scope","scope":"api read_api"}`}}
		if b.fails("give the token the scope api"); strings.Contains(b.warnings, "fork") {
			b.Errorf("warnings: %s", b.warnings)
		}
	})
}

func TestServerErrorsMakeNoSecondComment(t *testing.T) {
	onBoth(t, func(b *bench) {
		b.Faults = []forgetest.Fault{{Method: "GET", Status: 500}, {Method: "POST", Status: 503}, {Method: "POST", Status: 502, Body: "<html>", Done: true}}
		b.post("one", true, Unchanged)
		if b.has(b.Body("one")); !slices.Equal(b.waits, []time.Duration{time.Second, 2 * time.Second, 4 * time.Second}) {
			b.Errorf("waited %v", b.waits)
		}
		b.Faults = slices.Repeat([]forgetest.Fault{{Method: b.edit, Status: 500}}, maxTries)
		b.fails("500 Internal Server Error")
	})
}

func TestACommentThatIsDeletedMeanwhileIsWrittenAgain(t *testing.T) {
	onBoth(t, func(b *bench) {
		b.post("one", true, Created)
		b.Faults = []forgetest.Fault{{Method: b.edit, Status: 404, Then: func() { b.Comments = nil }}}
		b.post("two", true, Created)
		b.has(b.Body("two"))
	})
}

func TestLastingRefusalsAreErrorsAtOnce(t *testing.T) {
	onBoth(t, func(b *bench) {
		b.Faults = []forgetest.Fault{{Method: "POST", Status: 422, Body: `{"message":"Validation Failed","errors":[{"field":"body"}]}`}}
		b.fails(`422 Unprocessable Entity: Validation Failed [{"field":"body"}]`)
		b.Faults = []forgetest.Fault{{Method: "GET", Status: 200, Body: "<html>Sign in"}}
		b.fails("invalid character")
		b.Number++
		b.fails("404 Not Found: Not Found; check the repository")
		b.token = "another-secret"
		if b.fails("Bad credentials: Bearer ***; the token is wrong"); b.waits != nil {
			b.Errorf("waited %v", b.waits)
		}
	})
}

func TestRedirects(t *testing.T) {
	onBoth(t, func(b *bench) {
		to := func(method string, status int, api string) {
			b.Faults = []forgetest.Fault{{Method: method, Status: status, Header: map[string]string{"Location": api + "/user"}}}
		}
		other := forgetest.New(b, b.Service)
		to("GET", 302, other.API)
		if b.fails("redirects elsewhere"); other.Methods != nil {
			b.Fatal("another host was asked")
		}
		to("POST", 301, b.Server.API)
		b.fails("redirects elsewhere")
		to("GET", 301, b.Server.API)
		b.post("report", true, Created)
	})
}

func TestTargets(t *testing.T) {
	event := filepath.Join(t.TempDir(), "event.json")
	os.WriteFile(event, []byte(`{"pull_request":{"number":7,"base":{"sha":"aaa","ref":"main"},"head":{"sha":"bbb"}}}`), 0o666)
	github := "GITHUB_EVENT_PATH=" + event + "\nGITHUB_REPOSITORY=net/fw\nGITHUB_TOKEN=gh\n"
	gitlab := "GITLAB_CI=true\nCI_MERGE_REQUEST_IID=3\nCI_MERGE_REQUEST_PROJECT_ID=12\nCI_PROJECT_ID=99\nCI_COMMIT_SHA=bbb\nCI_MERGE_REQUEST_TARGET_BRANCH_NAME=main\nGITHUB_TOKEN=gh\n"
	for _, c := range []struct {
		given     Target
		env, want string
	}{
		{Target{}, github, "github https://api.github.com net/fw 7 [origin/main aaa]bbb gh"},
		{Target{}, github + "FDDIFF_TOKEN=own\nGITHUB_API_URL=https://git.example.org/api/v3", "github https://git.example.org/api/v3 net/fw 7 [origin/main aaa]bbb own"},
		{Target{Number: 8}, github, "github https://api.github.com net/fw 8 [] gh"},
		{Target{}, gitlab + "GITLAB_TOKEN=gl", "gitlab https://gitlab.com/api/v4 12 3 [target/main]bbb gl"},
		{Target{}, gitlab + "GITLAB_TOKEN=gl\nCI_PROJECT_ID=12", "gitlab https://gitlab.com/api/v4 12 3 [target/main origin/main]bbb gl"},
		{Target{}, gitlab + "GITLAB_TOKEN=gl\nCI_MERGE_REQUEST_TARGET_BRANCH_SHA=aaa", "gitlab https://gitlab.com/api/v4 12 3 [target/main aaa]bbb gl"},
		{Target{}, gitlab, "no token; set FDDIFF_TOKEN or GITLAB_TOKEN"},
		{Target{}, "", "this is not the job of a pull request"},
		{Target{Repo: "fw"}, github, "name the repository"},
		{Target{Service: "svn"}, "", "unknown service"},
		{Target{Key: "a -->"}, github, "--key takes"},
		{Target{API: "http://git.example.org"}, github, "http://git.example.org would get the token in the clear"},
		{Target{API: "https://me:secret@git.example.org"}, github, "--api-url must be a URL without a password"},
	} {
		env := map[string]string{}
		for line := range strings.SplitSeq(c.env, "\n") {
			name, value, _ := strings.Cut(line, "=")
			env[name] = value
		}
		target := c.given
		err := target.Complete(func(name string) string { return env[name] })
		if err == nil {
			err = target.Check()
		}
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprintf("%s %s %s %d %s%s %s", target.Service, target.API, target.Repo, target.Number, target.Bases, target.Head, target.token)
		}
		if !strings.HasPrefix(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

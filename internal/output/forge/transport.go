package forge

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// A refusal is a reply with an error status.
type refusal struct {
	method  string
	status  int
	message string
	// limited says that a rate limit was hit. wait is how long the service asks to be left alone, if it says.
	limited bool
	wait    time.Duration
	// isSpent says that the limit is the primary one, which ends at a known time.
	isSpent bool
}

func (r *refusal) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("%d %s: %s", r.status, http.StatusText(r.status), r.message), ": ")
}

var errRedirect = errors.New("the service redirects elsewhere; correct --api-url or --repo")

// A transport gives the token to one host, and turns that host's refusals into errors.
type transport struct {
	api   *url.URL
	token string
}

func (t Target) client() *http.Client {
	api, _ := url.Parse(t.API) // Check has validated it
	return &http.Client{Transport: transport{api, t.token}, Timeout: 30 * time.Second, CheckRedirect: checkRedirect}
}

func checkRedirect(next *http.Request, via []*http.Request) error {
	// A POST that is followed as a GET would succeed, and write nothing.
	if next.Method != via[0].Method || len(via) > 5 {
		return errRedirect
	}
	return nil
}

func (t transport) RoundTrip(request *http.Request) (*http.Response, error) {
	if request.URL.Scheme != t.api.Scheme || request.URL.Host != t.api.Host {
		return nil, errRedirect
	}
	request = request.Clone(request.Context())
	request.Header.Set("Authorization", "Bearer "+t.token)
	request.Header.Set("User-Agent", "fddiff")
	reply, err := http.DefaultTransport.RoundTrip(request)
	if err != nil || reply.StatusCode < http.StatusBadRequest {
		return reply, err
	}
	defer reply.Body.Close()
	r := &refusal{method: request.Method, status: reply.StatusCode, message: message(reply.Body)}
	r.readLimit(reply.Header)
	return nil, r
}

// message returns the text of an error in JSON. It is empty for other replies, such as a proxy's error page.
func message(body io.Reader) string {
	var fields struct{ Message, Error, Errors json.RawMessage }
	_ = json.NewDecoder(io.LimitReader(body, 1<<12)).Decode(&fields)
	words := strings.Trim(cmp.Or(string(fields.Message), string(fields.Error)), `"`) + " " + string(fields.Errors)
	return strings.Join(strings.Fields(words), " ")
}

// readLimit reads the rate-limit headers in the order of GitHub's manual. GitLab's headers lack the prefix "X-".
func (r *refusal) readLimit(header http.Header) {
	either := func(name string) string { return cmp.Or(header.Get("X-"+name), header.Get(name)) }
	spent := either("RateLimit-Remaining") == "0"
	r.limited = r.status == http.StatusTooManyRequests ||
		r.status == http.StatusForbidden && (spent || header.Get("Retry-After") != "" || strings.Contains(r.message, "rate limit"))
	r.isSpent = spent
	if r.status == http.StatusUnprocessableEntity && strings.Contains(r.message, "submitted too quickly") {
		r.limited, r.wait = true, 5*time.Second
		return
	}
	// Use the service's clock, because the runner's clock may be off.
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	seconds, errSeconds := strconv.ParseUint(header.Get("Retry-After"), 10, 31)
	date, errDate := http.ParseTime(header.Get("Retry-After"))
	reset, errReset := strconv.ParseInt(either("RateLimit-Reset"), 10, 40)
	switch {
	case errSeconds == nil:
		r.wait = time.Duration(seconds) * time.Second
	case errDate == nil:
		r.wait = date.Sub(now)
	case r.limited && spent && errReset == nil:
		r.wait = time.Unix(reset, 0).Sub(now)
	case r.limited:
		r.wait = time.Minute
	}
}

// Package forgetest is a loopback server that keeps comments as the REST APIs of GitHub and GitLab do, for tests.
package forgetest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync"
	"testing"
	"unicode/utf8"
)

// The server has request 7 of net/fw, and knows one token.
const (
	Repo   = "net/fw"
	Number = 7
	Token  = "s3cret-token"
)

// A Comment is one that the server holds.
type Comment struct {
	ID           int
	Author, Body string
}

// A Fault replaces the reply to the next request with its method.
type Fault struct {
	Method string
	Status int
	Header map[string]string
	Body   string
	// Done says that the request takes effect all the same.
	Done bool
	// Then, if it is not nil, is called with the fault.
	Then func()
}

// A Server may be read and changed between requests.
type Server struct {
	API string
	// Account is whose the token is. That of an App may not ask.
	Account string
	IsApp   bool

	Comments []Comment
	Faults   []Fault
	// Methods has that of each request so far.
	Methods []string

	lock   sync.Mutex
	gitLab bool
	routes *http.ServeMux
}

// New starts a server for "github", with the paths of GitHub Enterprise, or for "gitlab".
func New(t testing.TB, service string) *Server {
	s := &Server{Account: "reviewer-bot", gitLab: service == "gitlab", routes: http.NewServeMux()}
	base, list, edit := "/api/v3", "/repos/net/fw/issues/7/comments", "PATCH /api/v3/repos/net/fw/issues/comments/{id}"
	if s.gitLab {
		base, list = "/api/v4", "/projects/net%2Ffw/merge_requests/7/notes"
		edit = "PUT " + base + list + "/{id}"
	}
	s.routes.HandleFunc("GET "+base+"/user", s.user)
	s.routes.HandleFunc("GET "+base+list, s.list)
	s.routes.HandleFunc("POST "+base+list, s.write)
	s.routes.HandleFunc(edit, s.write)
	s.routes.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) { refuse(w, http.StatusNotFound, "Not Found") })
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.API = server.URL + base
	return s
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.Methods = append(s.Methods, r.Method)
	w.Header().Set("Content-Type", "application/json")
	i := slices.IndexFunc(s.Faults, func(f Fault) bool { return f.Method == r.Method })
	switch {
	case r.Header.Get("Authorization") != "Bearer "+Token:
		refuse(w, http.StatusUnauthorized, "Bad credentials: "+r.Header.Get("Authorization"))
	case i < 0:
		s.routes.ServeHTTP(w, r)
	default:
		fault := s.Faults[i]
		if s.Faults = slices.Delete(s.Faults, i, i+1); fault.Done {
			s.routes.ServeHTTP(httptest.NewRecorder(), r)
		}
		if fault.Then != nil {
			fault.Then()
		}
		for name, value := range fault.Header {
			w.Header().Set(name, value)
		}
		w.WriteHeader(fault.Status)
		fmt.Fprint(w, fault.Body)
	}
}

func refuse(w http.ResponseWriter, status int, message string) {
	w.WriteHeader(status)
	json.NewEncoder(w).Encode(map[string]string{"message": message})
}

type account struct {
	Login    string `json:"login,omitempty"`
	Username string `json:"username,omitempty"`
}

type reply struct {
	ID     int     `json:"id"`
	Body   string  `json:"body"`
	User   account `json:"user,omitzero"`
	Author account `json:"author,omitzero"`
}

func (s *Server) account(name string) account {
	if s.gitLab {
		return account{Username: name}
	}
	return account{Login: name}
}

func (s *Server) reply(c Comment) reply {
	if s.gitLab {
		return reply{ID: c.ID, Body: c.Body, Author: s.account(c.Author)}
	}
	return reply{ID: c.ID, Body: c.Body, User: s.account(c.Author)}
}

func (s *Server) user(w http.ResponseWriter, _ *http.Request) {
	if s.IsApp {
		refuse(w, http.StatusForbidden, "Resource not accessible by integration")
		return
	}
	json.NewEncoder(w).Encode(s.account(s.Account))
}

func (s *Server) list(w http.ResponseWriter, r *http.Request) {
	page, _ := strconv.Atoi(r.FormValue("page"))
	size, err := strconv.Atoi(r.FormValue("per_page"))
	if page, size = max(page, 1), min(size, 100); err != nil {
		size = 20
	}
	if more := page*size < len(s.Comments); more && s.gitLab {
		w.Header().Set("X-Next-Page", strconv.Itoa(page+1))
	} else if more {
		w.Header().Set("Link", fmt.Sprintf(`<http://%s%s?per_page=%d&page=%d>; rel="next"`, r.Host, r.URL.Path, size, page+1))
	}
	replies := []reply{}
	for _, c := range s.Comments[min((page-1)*size, len(s.Comments)):min(page*size, len(s.Comments))] {
		replies = append(replies, s.reply(c))
	}
	json.NewEncoder(w).Encode(replies)
}

func (s *Server) write(w http.ResponseWriter, r *http.Request) {
	var request struct{ Body string }
	err := json.NewDecoder(r.Body).Decode(&request)
	i := slices.IndexFunc(s.Comments, func(c Comment) bool { return strconv.Itoa(c.ID) == r.PathValue("id") })
	switch {
	case err != nil || request.Body == "" || utf8.RuneCountInString(request.Body) > 65536:
		refuse(w, http.StatusUnprocessableEntity, "Validation Failed")
		return
	case r.Method == http.MethodPost:
		i, s.Comments = len(s.Comments), append(s.Comments, Comment{ID: 1000 + len(s.Methods), Author: s.Account})
		w.WriteHeader(http.StatusCreated)
	case i < 0:
		refuse(w, http.StatusNotFound, "Not Found")
		return
	}
	// Whoever may write to a repository may edit the comments of others, too.
	s.Comments[i].Body = request.Body
	json.NewEncoder(w).Encode(s.reply(s.Comments[i]))
}

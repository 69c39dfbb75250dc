package gitint

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

func (r *Repo) isShallow() bool {
	shallow, _ := ask(r, backend.shallow)
	return shallow
}

// withFetchAdvice extends an error in a shallow clone with the command that fetches the given revisions and their history.
func (r *Repo) withFetchAdvice(err error, revisions ...string) error {
	if err == nil || !r.isShallow() {
		return err
	}
	return fmt.Errorf("%w; this clone is shallow, so run: %s", err, r.fetchCommand(revisions...))
}

var (
	// fetchableRevision matches the revisions that start with a name which is safe to print in a command.
	fetchableRevision = regexp.MustCompile(`^(\w[\w./-]*)([~^]\d*)*$`)
	fullID            = regexp.MustCompile(`^([0-9a-f]{40}|[0-9a-f]{64})$`)
)

func (r *Repo) fetchCommand(revisions ...string) string {
	listing, _ := r.git.run("remote")
	remotes, remote := strings.Fields(listing), "origin"
	if len(remotes) > 0 && !slices.Contains(remotes, remote) {
		remote = remotes[0]
	}
	var refspecs []string
	for _, revision := range revisions {
		parts := fetchableRevision.FindStringSubmatch(revision)
		if parts == nil {
			continue
		}
		name := strings.TrimPrefix(parts[1], "refs/remotes/")
		first, branch, _ := strings.Cut(name, "/")
		switch _, err := ask(r, func(b backend) (string, error) { return b.tree(parts[1]) }); {
		case err == nil:
		case fullID.MatchString(name):
			refspecs = append(refspecs, name)
		case branch != "" && (first == remote || slices.Contains(remotes, first)):
			remote, refspecs = first, append(refspecs, "+refs/heads/"+branch+":refs/remotes/"+name)
		case !abbreviation.MatchString(name):
			refspecs = append(refspecs, name+":"+name)
		}
	}
	return strings.Join(append([]string{"git fetch --unshallow", remote}, refspecs...), " ")
}

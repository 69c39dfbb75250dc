package gitint

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path"
	"slices"
	"strconv"
	"strings"
)

// gitProgram reads a repository through the git executable.
type gitProgram struct {
	dir  string
	role role
	// contents and sizes answer requests for the content and the size of an object.
	contents, sizes batch
}

// A batch is a "git cat-file" process. The first request starts it, and Cmd is nil until then.
type batch struct {
	*exec.Cmd
	requests io.WriteCloser
	replies  *bufio.Reader
}

var errNoGit = errors.New("git, which might read it, is not installed")

func (g *gitProgram) command(args ...string) *exec.Cmd {
	cmd := exec.Command("git", append([]string{"-c", "core.fsmonitor=false"}, args...)...)
	cmd.Dir = g.dir
	cmd.Env = append(g.environment(), "GIT_OPTIONAL_LOCKS=0", "GIT_TERMINAL_PROMPT=0")
	return cmd
}

// outerVariables describe one repository. Git sets some of them for a hook, and they do not hold for a submodule.
var outerVariables = slices.Concat(relocatingVariables, []string{
	"GIT_INDEX_FILE", "GIT_ALTERNATE_OBJECT_DIRECTORIES", "GIT_QUARANTINE_PATH", "GIT_SHALLOW_FILE", "GIT_NAMESPACE",
	"GIT_CONFIG", "GIT_IMPLICIT_WORK_TREE", "GIT_NO_REPLACE_OBJECTS", "GIT_PREFIX", "GIT_INTERNAL_SUPER_PREFIX",
})

func (g *gitProgram) environment() []string {
	if g.role == asOutermost {
		// A partial clone fetches missing objects. Allow that only from this machine.
		return append(os.Environ(), "GIT_ALLOW_PROTOCOL=file")
	}
	env := slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return slices.Contains(outerVariables, name)
	})
	// Asking whether a submodule has a commit must not fetch the commit.
	env = append(env, "GIT_ALLOW_PROTOCOL=none")
	if g.role == asObjects {
		// Git would refuse to start if core.worktree named a directory that is gone.
		env = append(env, "GIT_DIR="+g.dir, "GIT_WORK_TREE="+g.dir)
	}
	return env
}

func (g *gitProgram) run(args ...string) (string, error) {
	output, err := g.command(args...).Output()
	if failure, ok := errors.AsType[*exec.ExitError](err); ok && len(failure.Stderr) > 0 {
		message, _, _ := bytes.Cut(failure.Stderr, []byte("\n"))
		return "", errors.New(strings.TrimPrefix(string(message), "fatal: "))
	} else if errors.Is(err, exec.ErrNotFound) {
		return "", errNoGit
	}
	return string(output), err
}

func (g *gitProgram) locate() (place, error) {
	if g.role == asObjects {
		_, err := g.gitDirs()
		return place{prefix: "."}, err
	}
	inside, err := g.run("rev-parse", "--is-inside-work-tree")
	if err != nil || inside != "true\n" {
		return place{prefix: "."}, err
	}
	root, errRoot := g.run("rev-parse", "--show-toplevel")
	prefix, errPrefix := g.run("rev-parse", "--show-prefix")
	return place{strings.TrimSuffix(root, "\n"), path.Clean(strings.TrimSuffix(prefix, "\n"))}, errors.Join(errRoot, errPrefix)
}

func (g *gitProgram) gitDirs() ([]string, error) {
	var dirs []string
	for _, option := range []string{"--git-dir", "--git-common-dir"} {
		dir, err := g.run("rev-parse", option)
		if err != nil {
			return nil, err
		}
		dirs = append(dirs, absoluteFrom(g.dir, strings.TrimSuffix(dir, "\n")))
	}
	return slices.Compact(dirs), nil
}

// resolve returns the id of the object of a type that a revision leads to.
func (g *gitProgram) resolve(revision, objectType string) (string, error) {
	// This takes two steps, since the suffix for the type would become part of a search such as ":/text".
	id, err := g.run("rev-parse", "--verify", "--quiet", "--end-of-options", revision)
	if err == nil && !strings.HasPrefix(id, "^") {
		id, err = g.run("rev-parse", "--verify", "--quiet", strings.TrimSpace(id)+"^{"+objectType+"}")
		if err == nil {
			return strings.TrimSpace(id), nil
		}
	}
	if _, silent := errors.AsType[*exec.ExitError](err); silent || err == nil {
		return "", fmt.Errorf("unknown revision %q", revision)
	}
	return "", fmt.Errorf("revision %q: %w", revision, err)
}

func (g *gitProgram) tree(revision string) (string, error) {
	id, err := g.resolve(revision, "tree")
	if err != nil && revision == "HEAD" {
		branch, errBranch := g.run("symbolic-ref", "--quiet", "HEAD")
		if _, errTip := g.run("rev-parse", "--verify", "--quiet", strings.TrimSpace(branch)); errBranch == nil && errTip != nil {
			return "", nil
		}
	}
	return id, err
}

func (g *gitProgram) commitID(revision string) (string, error) { return g.resolve(revision, "commit") }

func (g *gitProgram) shallow() (bool, error) {
	answer, err := g.run("rev-parse", "--is-shallow-repository")
	return answer == "true\n", err
}

func (g *gitProgram) mergeBase(a, b string) (string, error) {
	first, err := g.resolve(a, "commit")
	if err != nil {
		return "", err
	}
	second, err := g.resolve(b, "commit")
	if err != nil {
		return "", err
	}
	base, err := g.run("merge-base", first, second)
	if _, silent := errors.AsType[*exec.ExitError](err); silent {
		return "", fmt.Errorf("%s and %s have no common ancestor", a, b)
	}
	return strings.TrimSpace(base), err
}

func (g *gitProgram) size(id string) (int64, error) { return g.request(&g.sizes, "--batch-check", id) }

func (g *gitProgram) object(id string) ([]byte, error) {
	size, err := g.request(&g.contents, "--batch", id)
	if err != nil {
		return nil, err
	}
	content := make([]byte, size+1) // A newline follows the content.
	_, err = io.ReadFull(g.contents.replies, content)
	return content[:size], err
}

// request asks for an object, and reads the line with its size.
func (g *gitProgram) request(b *batch, mode, id string) (size int64, err error) {
	if b.Cmd == nil {
		if err := b.start(g.command("cat-file", mode)); err != nil {
			return 0, err
		}
	}
	var objectType string
	fmt.Fprintln(b.requests, id) // If this fails, so does reading the reply.
	header, _ := b.replies.ReadString('\n')
	if _, err := fmt.Sscanf(header, id+" %s %d", &objectType, &size); err != nil {
		if header != id+" missing\n" {
			b.close() // Git exits after a fetch that failed, so the next request starts it again.
		}
		return 0, fmt.Errorf("object %s is missing; in a partial clone, git diff of the same revisions fetches it", id)
	}
	return size, nil
}

func (b *batch) start(cmd *exec.Cmd) error {
	requests, errIn := cmd.StdinPipe()
	replies, errOut := cmd.StdoutPipe()
	if errIn != nil || errOut != nil {
		return errors.Join(errIn, errOut)
	}
	if err := cmd.Start(); errors.Is(err, exec.ErrNotFound) {
		return errNoGit
	} else if err != nil {
		return err
	}
	*b = batch{cmd, requests, bufio.NewReader(replies)}
	return nil
}

func (b *batch) close() error {
	cmd := b.Cmd
	if cmd == nil {
		return nil
	}
	b.Cmd = nil
	return errors.Join(b.requests.Close(), cmd.Wait())
}

func (g *gitProgram) close() error { return errors.Join(g.contents.close(), g.sizes.close()) }

func (g *gitProgram) index(findStale bool) ([]indexEntry, error) {
	listing, err := g.run("ls-files", "--stage", "-v", "-z", "--full-name", "--", ":/")
	if err != nil {
		return nil, err
	}
	// To the work tree, a file that is only announced looks added.
	args := []string{"diff-files", "--name-only", "--no-relative", "--ignore-submodules", "-z"}
	if !findStale {
		args = append(args, "--diff-filter=A")
	}
	names, err := g.run(args...)
	if err != nil {
		return nil, err
	}
	differs := map[string]bool{}
	for name := range strings.SplitSeq(names, "\x00") {
		differs[name] = true
	}
	var entries []indexEntry
	for record := range strings.FieldsFuncSeq(listing, func(r rune) bool { return r == 0 }) {
		details, name, _ := strings.Cut(record, "\t")
		fields := strings.Fields(details) // tag, mode, id, stage
		if len(fields) != 4 {
			return nil, fmt.Errorf("unexpected output of git ls-files: %q", record)
		}
		mode, err := strconv.ParseUint(fields[1], 8, 32)
		if err != nil {
			return nil, err
		}
		entries = append(entries, indexEntry{
			path: name, entry: entry{mode: modeOf(mode), id: fields[2]}, conflicted: fields[3] != "0",
			// Any tag but H marks a file that git was told not to look at.
			stale: differs[name] || fields[0] != "H", sparse: strings.EqualFold(fields[0], "S"), intended: differs[name] && !findStale,
		})
	}
	return entries, nil
}

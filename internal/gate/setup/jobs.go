package setup

import (
	_ "embed"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/fddiff/fddiff/internal/base/atomicfile"
	"github.com/fddiff/fddiff/internal/base/lazy"
)

// These are copies of the files in examples/, which a test holds them to.
var (
	//go:embed github.yml
	gitHubJob string
	//go:embed gitlab.yml
	gitLabJob string
)

// A Job is the file that has a CI service run the gate.
type Job struct {
	// Path is from the top of the repository.
	Path, Text string
	// Next tells what is left for the user to do.
	Next string
}

var releasePattern = lazy.Regexp(`^v\d+\.\d+\.\d+$`)

// GitHubJob returns the workflow, which uses a version of fddiff if that is a release.
func GitHubJob(version string) Job {
	_, text, _ := strings.Cut(gitHubJob, "\n") // the first line says where to copy it
	if releasePattern().MatchString(version) {
		text = strings.Replace(text, "fddiff/fddiff@main", "fddiff/fddiff@"+version, 1)
	}
	return Job{".github/workflows/firewall.yml", text, "On GitHub, make the check \"fddiff\" required for the main branch."}
}

// GitLabJob returns the jobs in a file of their own, so that .gitlab-ci.yml stays as it is.
func GitLabJob() Job {
	const path = ".gitlab/fddiff.yml"
	return Job{path, gitLabJob, "On GitLab, put \"include: " + path + "\" into .gitlab-ci.yml, and set the variables that its first lines name."}
}

// Create writes a new file. It reports whether it has, which it does not if the name is taken.
func Create(file, text string) (wrote bool, err error) {
	if err = os.MkdirAll(filepath.Dir(file), 0o777); err == nil {
		err = atomicfile.Create(file, []byte(text), 0o666)
	}
	if _, errTaken := os.Lstat(file); errors.Is(err, fs.ErrExist) && errTaken == nil {
		return false, nil
	}
	return err == nil, err
}

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/gate/hook"
	"github.com/fddiff/fddiff/internal/gate/setup"
	"github.com/fddiff/fddiff/internal/output/report"
)

type initFlags struct {
	gitHub, gitLab, hook bool
}

func (a *app) initCommand() *cobra.Command {
	var f initFlags
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Write a first .fddiff.yaml, and set up the hook or a CI job",
		Long: `Write a short .fddiff.yaml for this repository. Under it, a change fails the
check if it opens something that is not approved, if it cannot be checked, or if
it shuts SSH where that works today.

No file is ever overwritten. If there is a policy, the flags still do their part.`,
		Example: `  fddiff init
  fddiff init --hook --github`,
		Args: cobra.NoArgs, Annotations: formats("text"),
		RunE: func(*cobra.Command, []string) error { return a.initialise(f) },
	}
	cmd.Flags().BoolVar(&f.hook, "hook", false, "also install git's hooks, as fddiff hook install does")
	cmd.Flags().BoolVar(&f.gitHub, "github", false, "also write a workflow for GitHub Actions")
	cmd.Flags().BoolVar(&f.gitLab, "gitlab", false, "also write the jobs for GitLab CI")
	return cmd
}

func (a *app) initialise(f initFlags) error {
	resolver := a.resolver()
	defer resolver.Close()
	if _, err := os.Lstat(resolver.PolicyPath()); err == nil && f == (initFlags{}) {
		return fmt.Errorf("%s exists already, and was left as it is", a.shown(resolver.PolicyPath()))
	}
	starter, err := setup.Draft(resolver)
	if err != nil {
		return err
	}
	var written, next []string
	create := func(file, content, note string) error {
		wrote, err := setup.Create(file, content)
		if wrote {
			written = append(written, a.shown(file))
			a.say("wrote " + a.shown(file) + note)
		} else if err == nil {
			a.say(a.shown(file) + " exists already, and was left as it is")
		}
		return err
	}
	if err := create(resolver.PolicyPath(), starter.Text, report.StarterNote(starter)); err != nil {
		return err
	}
	var jobs []setup.Job
	if f.gitHub {
		jobs = append(jobs, setup.GitHubJob(version()))
	}
	if f.gitLab {
		jobs = append(jobs, setup.GitLabJob())
	}
	for _, job := range jobs {
		if err := create(filepath.Join(resolver.Top(), job.Path), job.Text, ""); err != nil {
			return err
		}
		next = append(next, job.Next)
	}
	if f.hook {
		done, err := hook.Install(a.dir)
		if a.say(done...); err != nil {
			return err
		}
	} else if jobs == nil {
		next = append(next, "To have each change checked, run fddiff init again with --hook, --github or --gitlab.")
	}
	if written != nil {
		a.say("Next: git add " + strings.Join(written, " ") + ", and commit.")
	}
	a.say(next...)
	return nil
}

// shown returns a path as the user would type it.
func (a *app) shown(file string) string {
	dir, _ := filepath.Abs(a.dir) // it is known to exist
	if relative, err := filepath.Rel(dir, file); err == nil {
		return relative
	}
	return file
}

// say tells what a command has done. What it has done stands even if nobody can be told.
func (a *app) say(lines ...string) {
	for _, line := range lines {
		fmt.Fprintln(a.stdout, text.Printable(line))
	}
}

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/output/forge"
	"github.com/fddiff/fddiff/internal/output/report"
)

func (a *app) commentCommand() *cobra.Command {
	var target forge.Target
	var dryRun, merge bool
	cmd := &cobra.Command{
		Use:   "comment [A...B] [-- PATH...]",
		Short: "Keep one comment on a pull request up to date with what check finds",
		Long: `Run check on a pull request, and keep its result in one comment there.

In a job of GitHub Actions or GitLab CI, the service, the repository, the request
and its range are found by themselves, and the result of the merge is judged.
The token comes from FDDIFF_TOKEN, or from
GITHUB_TOKEN, GH_TOKEN or GITLAB_TOKEN. If it may not write, the report goes to
the job summary, or else to standard output.

Exit status, as for check: 0 passed, 1 failed, 2 trouble.`,
		Example: `  fddiff comment
  fddiff comment origin/main...HEAD --dry-run
  fddiff comment origin/main...HEAD --forge gitlab --repo network/firewalls --pr 17`,
		Annotations: formats("text", "markdown"),
		RunE: func(cmd *cobra.Command, args []string) error {
			operands := request(cmd, args, false)
			operands.Merge = merge
			return a.comment(cmd.Context(), operands, target, dryRun)
		},
	}
	a.addStrict(cmd)
	addMerge(cmd, &merge)
	flags := cmd.Flags()
	flags.StringVar(&target.Service, "forge", "", "the `SERVICE`: github or gitlab")
	flags.StringVar(&target.API, "api-url", "", "the `URL` of its API, such as https://github.example.org/api/v3")
	flags.StringVar(&target.Repo, "repo", "", "the repository, as `OWNER/NAME`")
	flags.IntVar(&target.Number, "pr", 0, "the `NUMBER` of the pull or merge request")
	flags.StringVar(&target.Key, "key", "", "keep a comment of its own for each `KEY`")
	flags.StringVar(&target.Author, "author", "", "the `ACCOUNT` of the token, if it is that of a GitHub App")
	flags.BoolVar(&dryRun, "dry-run", false, "print the comment, and send nothing")
	return cmd
}

func (a *app) comment(ctx context.Context, request discover.Request, target forge.Target, dryRun bool) error {
	if err := target.Complete(os.Getenv); err != nil {
		return err
	} else if err := target.Check(); err != nil && !dryRun {
		return err
	}
	if len(request.Args) == 0 && target.Head == "" {
		return errors.New("name the range of the pull request, as in: fddiff comment origin/main...HEAD")
	}
	var errRange error
	if len(request.Args) == 0 {
		request.Args, errRange = a.rangeOf(target)
		request.Merge = true
	}
	a.format = "markdown" // which decides what the comparisons keep
	result, options, err := report.Diff{}, report.TextOptions{}, errRange
	if err == nil {
		result, options, err = a.judge(request)
	}
	if err != nil {
		// An earlier comment must not go on saying that all is well.
		result = report.Diff{Result: review.Aborted(err)}
	}
	a.warnAll(result.Warnings())
	defer a.conclude(result)
	options.Limit = target.Room()
	if request.Merge {
		request.Args = append(request.Args, "--merge")
	}
	text := result.Comment(request.Args, options)
	if dryRun {
		_, err := fmt.Fprintln(a.stdout, target.Body(text))
		return err
	}
	warn := func(message string) { report.Warning(a.stderr, message) }
	outcome, err := forge.Poster{Target: target, Warn: warn, Sleep: time.Sleep}.Post(ctx, text, !result.Uneventful())
	if err != nil {
		return err
	} else if outcome == forge.Forbidden {
		fmt.Fprintln(a.stdout, text)
	}
	_, err = fmt.Fprintf(a.stdout, "%s; %s\n", result.Headline(), outcome)
	return err
}

// rangeOf returns the range of a job's own request, from the best base that the clone has.
func (a *app) rangeOf(target forge.Target) ([]string, error) {
	resolver := a.resolver()
	defer resolver.Close()
	i := slices.IndexFunc(target.Bases, resolver.IsRevision)
	args := []string{target.Bases[max(i, 0)] + "..." + target.Head}
	if i < 0 || !resolver.IsRevision(target.Head) {
		return args, fmt.Errorf("this clone lacks a side of %s; fetch it with all its history: %s", args[0], target.Fetch)
	}
	return args, nil
}

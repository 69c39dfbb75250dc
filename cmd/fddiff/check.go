package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/output/report"
)

type checkFlags struct {
	lengthFlags
	staged, quiet, merge bool
}

func (a *app) checkCommand() *cobra.Command {
	var f checkFlags
	cmd := &cobra.Command{
		Use:   "check [OLD NEW | [--staged | REV | A..B | A...B] [-- PATH...]]",
		Short: "Judge a change by the policy in .fddiff.yaml",
		Long: `Show the findings of a change, as diff does, and judge it by .fddiff.yaml.

The check fails if an invariant is broken, or if a finding is of a kind under
fail-on and is not approved. With --strict, or strict in the policy, it also fails
if a change was not checked. A change that starts from a revision is judged by
the policy of that revision, so it cannot loosen its own gate. Without operands,
the invariants are checked for every ruleset, changed or not.

Exit status: 0 passed, 1 failed, 2 trouble.`,
		Example: `  fddiff check
  fddiff check --staged
  fddiff check origin/main...HEAD --merge --format sarif > fddiff.sarif`,
		Annotations: formats(reviewFormats...),
		RunE: func(cmd *cobra.Command, args []string) error {
			operands := asPreCommitAsks(request(cmd, args, f.staged), os.Getenv)
			operands.Merge = f.merge
			return a.check(operands, f)
		},
	}
	addStaged(cmd, &f.staged)
	a.addStrict(cmd)
	a.addVerbose(cmd)
	f.add(cmd)
	addMerge(cmd, &f.merge)
	cmd.Flags().BoolVarP(&f.quiet, "quiet", "q", false, "print no text if nothing changed that may affect traffic or the policy")
	return cmd
}

// asPreCommitAsks puts commits in place of the index where the pre-commit framework names some: with --from-ref, and before a push.
func asPreCommitAsks(request discover.Request, getenv func(string) string) discover.Request {
	from, to := getenv("PRE_COMMIT_FROM_REF"), getenv("PRE_COMMIT_TO_REF")
	switch branch := getenv("PRE_COMMIT_LOCAL_BRANCH"); {
	case !request.Staged || len(request.Args) > 0:
	case from != "" && to != "":
		request.Staged, request.Args = false, []string{from + "..." + to}
	case branch != "":
		request.Staged = false // a whole history is pushed, and so there is no base: all rulesets are checked
	}
	return request
}

func (a *app) check(request discover.Request, f checkFlags) error {
	top, err := f.limit()
	if err != nil {
		return err
	}
	result, options, err := a.judge(request)
	if err != nil || f.quiet && a.format == "text" && len(result.Comparisons) == 0 && result.Uneventful() {
		return err
	}
	options.Top = top
	return a.writeDiff(result, options)
}

// judge runs the gate, and returns how to show its result.
func (a *app) judge(request discover.Request) (report.Diff, report.TextOptions, error) {
	if a.choice.Table+a.choice.Hook != "" || a.choice.Lists != nil {
		return report.Diff{}, report.TextOptions{}, errors.New("a check is about all tables, hooks and lists; --table, --hook and --acl are for the other commands")
	}
	resolver := a.resolver()
	defer resolver.Close()
	result, err := review.Check(resolver, request, a.extras())
	if err != nil {
		return report.Diff{}, report.TextOptions{}, err
	}
	result.Strict = result.Strict || a.strict
	return report.Diff{Result: result}, report.TextOptions{Names: resolver.Policy.Names}, nil
}

package main

import (
	"cmp"
	"time"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/output/report"
)

type logFlags struct {
	filterFlags
	lengthFlags
	count                         int
	since, until                  string
	reverse, oneLine, firstParent bool
}

func (a *app) logCommand() *cobra.Command {
	var f logFlags
	cmd := &cobra.Command{
		Use:   "log [REV | A..B | A...B]... [-- PATH...]",
		Short: "Show what each commit did to the packets",
		Long: `Show each commit that changes a ruleset, and the packets that it treats differently.

A merge is compared with its first parent, and a path is followed through renames.
A commit whose ruleset is broken is reported, and the next one is compared with
the last version that can be read. With --where, only the commits that changed
those packets are shown, and the commits that were not wholly checked.

Exit status: 0 done, 1 with --strict if a commit was not wholly checked, 2 trouble.`,
		Example: `  fddiff log --oneline
  fddiff log --where 'hook=input proto=tcp dport=5432'
  fddiff log --since '2 weeks ago' --reverse -- hosts/web`,
		Annotations: formats("text", "json", "markdown", "html"),
		RunE:        func(cmd *cobra.Command, args []string) error { return a.log(request(cmd, args, false), f) },
	}
	f.filterFlags.add(cmd)
	f.lengthFlags.add(cmd)
	a.addStrict(cmd)
	a.addVerbose(cmd)
	flags := cmd.Flags()
	flags.IntVarP(&f.count, "max-count", "n", -1, "show at most `N` commits; -1 shows all")
	flags.StringVar(&f.since, "since", "", "show no commit before `DATE`, such as 2026-03-31 or '2 weeks ago'")
	flags.StringVar(&f.until, "until", "", "show no commit after `DATE`")
	flags.BoolVar(&f.reverse, "reverse", false, "show the oldest commit first")
	flags.BoolVar(&f.oneLine, "oneline", false, "show one line for each commit")
	flags.BoolVar(&f.firstParent, "first-parent", false, "leave out the commits that a merge brings in")
	return cmd
}

func (a *app) log(request discover.Request, f logFlags) error {
	resolver := a.resolver()
	defer resolver.Close()
	top, errTop := f.limit()
	since, errSince := review.ParseDate(f.since, time.Now())
	until, errUntil := review.ParseDate(f.until, time.Now())
	if err := cmp.Or(errTop, errSince, errUntil, resolver.UsePolicy()); err != nil {
		return err
	}
	// What holds for one version of a file mostly holds for many.
	warned := map[string]bool{}
	resolver.Warn = func(warning model.Notice) {
		if !warned[warning.Message] {
			warned[warning.Message] = true
			a.warnBriefly(warning)
		}
	}
	walk := review.Log{
		Walk:    discover.Walk{Request: request, Since: since, Until: until, FirstParent: f.firstParent},
		Options: f.options(a.choice), Count: f.count, Reverse: f.reverse, Progress: &a.progress,
		Extras: review.Extras{Texts: a.extras().Texts, Intake: a.extras().Intake && !f.oneLine, Brief: a.isBrief()},
	}
	commits := func(yield func(review.Commit, error) bool) {
		for commit, err := range walk.Commits(resolver) {
			for _, warning := range a.warningsOf(commit.Result) {
				resolver.Warn(warning)
			}
			if a.strict && !commit.Complete() {
				a.status = somethingFound
			}
			if !yield(commit, err) {
				return
			}
		}
	}
	log := report.Log{Commits: commits, OneLine: f.oneLine}
	options := report.TextOptions{Top: top, Verbose: a.verbose, Names: resolver.Policy.Names}
	return a.write(log, options, map[string]writer{"markdown": log.WriteMarkdown, "html": log.WriteHTML})
}

package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/gate/setup"
	"github.com/fddiff/fddiff/internal/model"
)

func (a *app) approveCommand() *cobra.Command {
	var grant setup.Grant
	var expires string
	cmd := &cobra.Command{
		Use:   "approve ID... --reason TEXT [--expires DATE] [-- PATH...]",
		Short: "Let a finding pass the check",
		Long: `Add an approval to .fddiff.yaml for each finding with one of the ids that check
has printed. The approval is for the files of the rulesets that have the finding
now, and for no other host. The rest of the policy stays as it is.

The findings are looked for in what is staged, in the work tree, in what this
branch adds to the main branch, and in the last 20 commits. After --, paths narrow
the rulesets.

Exit status: 0, or 2 on trouble.`,
		Example: `  fddiff approve ID --reason 'the reporting servers need the database'
  fddiff approve ID --reason 'for the audit' --expires 2027-03-31 -- hosts/lab`,
		Annotations: formats("text"),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			operands := request(cmd, args, false)
			grant.IDs, grant.Paths = slices.Compact(slices.Sorted(slices.Values(operands.Args))), operands.Paths
			grant.Reason = strings.Join(strings.Fields(grant.Reason), " ")
			if grant.Expires, err = lastDay(expires); err != nil {
				return err
			}
			return a.approve(grant)
		},
	}
	cmd.Flags().StringVar(&grant.Reason, "reason", "", "why the finding may pass, as `TEXT` for whoever reads it later")
	cmd.Flags().StringVar(&expires, "expires", "", "the last `DATE` on which the approval counts, such as 2027-03-31")
	cmd.Flags().StringVar(&grant.Change, "change", "", "look for the findings in this `RANGE` alone, such as origin/release...HEAD")
	return cmd
}

func lastDay(date string) (time.Time, error) {
	if date == "" {
		return time.Time{}, nil
	}
	day, err := time.Parse(time.DateOnly, date)
	if err != nil {
		return day, fmt.Errorf("--expires %s: write a date such as 2027-03-31", date)
	} else if (policy.Approval{Expires: day}).HasExpired(time.Now()) {
		return day, fmt.Errorf("--expires %s: that day is over", date)
	}
	return day, nil
}

func (a *app) approve(grant setup.Grant) error {
	if len(grant.IDs) == 0 || slices.ContainsFunc(grant.IDs, func(id string) bool { return !policy.IsID(id) }) {
		return errors.New("name each finding by the twelve digits that fddiff check prints, and put -- before paths")
	} else if grant.Reason == "" || grant.Reason == "TEXT" {
		return errors.New("say why with --reason, in your own words and not as TEXT, for whoever reads the policy later")
	}
	resolver := a.resolver()
	defer resolver.Close()
	resolver.Warn = func(model.Notice) {} // of changes that are only tried
	granted, err := setup.Approve(resolver, grant)
	if err != nil {
		return err
	}
	for _, f := range granted {
		verb := "approved "
		if f.WasThere {
			verb = "approved already: "
		}
		a.say(verb+f.ID+" for "+strings.Join(f.Files, ", "), "  "+string(f.Kind)+"  "+f.Summary.Text)
	}
	a.say("Next: git add " + a.shown(resolver.PolicyPath()) + ", and commit.")
	return nil
}

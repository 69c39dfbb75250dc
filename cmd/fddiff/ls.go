package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/output/report"
)

func (a *app) lsCommand() *cobra.Command {
	var f lengthFlags
	cmd := &cobra.Command{
		Use:   "ls [REV]",
		Short: "List the rulesets of a repository, and what is not read",
		Long: `List the rulesets among the files that git tracks, in the work tree or in REV,
each with its format and its other files. Then list what is recognised as a
firewall but is not read: a change to that is "not checked".

Exit status: 0, or 2 on trouble.`,
		Example: `  fddiff ls
  fddiff ls origin/main --format json`,
		Args: cobra.MaximumNArgs(1), Annotations: formats("text", "json"),
		RunE: func(_ *cobra.Command, args []string) error {
			top, err := f.limit()
			if err != nil {
				return err
			}
			resolver := a.resolver()
			defer resolver.Close()
			found, err := review.List(resolver, strings.Join(args, ""))
			if err != nil {
				return err
			}
			return a.write(report.Inventory{Inventory: found}, report.TextOptions{Top: top}, nil)
		},
	}
	f.top = 10
	cmd.Flags().BoolVar(&f.all, "all", false, "shorten no list")
	return cmd
}

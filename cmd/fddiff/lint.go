package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/output/report"
)

func (a *app) lintCommand() *cobra.Command {
	var length lengthFlags
	var checks []string
	cmd := &cobra.Command{
		Use:   "lint FILE...",
		Short: "Find rules that do nothing, and other faults",
		Long: `Find the rules that no packet matches (shadowed) or needs (redundant), unused
chains and sets and, if the host's networks are known, interfaces that let forged
sources in. Removing all shadowed and redundant rules changes no packet's fate.
Mignis and stateful designs have further checks.

The checks conflict and overlap are made only if --checks names them.

Exit status: 0 no problem, 1 problems, 2 trouble.`,
		Example: `  fddiff lint rules.v4
  fddiff lint router.cfg --checks shadowed,conflict --acl outside_in
  fddiff lint rules.v4 --checks spoofing --ip-addr addr.txt --ip-route route.txt`,
		Annotations: formats("text", "json"),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("name a file, as in: fddiff lint rules.v4")
			}
			return a.lint(args, checks, length)
		},
	}
	length.add(cmd)
	a.addHostFlags(cmd)
	flags := cmd.Flags()
	flags.Lookup("top").Usage, flags.Lookup("all").Usage = "show at most `N` problems of each check", "show every problem"
	flags.StringSliceVar(&checks, "checks", nil, "make only these `CHECKS`: "+strings.Join(lint.Names(lint.Checks), ", "))
	return cmd
}

func (a *app) lint(args, checks []string, length lengthFlags) error {
	top, err := length.limit()
	if err != nil {
		return err
	}
	options := lint.Options{Choice: a.choice}
	for _, check := range checks {
		options.Checks = append(options.Checks, lint.Check(check))
	}
	if a.format == "text" && top > 0 {
		options.Related = 5
	}
	var all report.Lint
	for _, arg := range args {
		files, err := a.load(arg)
		if err != nil {
			return err
		}
		options.Host = files.host
		result, err := lint.Lint(files.rulesets[0], options)
		if err != nil {
			return err
		}
		a.warnAll(result.Warnings)
		all = append(all, report.Linted{File: files.sides[0], Result: result})
	}
	if all.Found() {
		a.status = somethingFound
	}
	return a.write(all, report.TextOptions{Top: top}, nil)
}

package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/inputs"
	"github.com/fddiff/fddiff/internal/report"
)

type diffFlags struct {
	where                    string
	ignore, oldSets, newSets []string
	staged, regions, all     bool
	top                      int
}

func (a *app) diffCommand() *cobra.Command {
	var f diffFlags
	cmd := &cobra.Command{
		Use:   "diff [OLD NEW | [--staged | REV | A..B | A...B] [-- PATH...]]",
		Short: "Show the packets that two versions treat differently",
		Long: `Show the packets that two versions of a ruleset treat differently.

OLD and NEW are each a file, - for standard input, or REV:PATH; an IPv4 and an
IPv6 file with a comma between are one side. The other forms compare every ruleset
that changed in the git repository: from HEAD or REV to the work tree or (with
--staged) the index, or from one revision to another.

Exit status: 0 equivalent, 1 findings, 2 trouble.`,
		Example: `  fddiff diff old.v4 new.v4
  fddiff diff rules.v4,rules.v6 nftables.conf
  fddiff diff
  fddiff diff main...HEAD --where 'hook=input proto=tcp dport=22'
  iptables-save | fddiff diff - rules.v4`,
		RunE: func(cmd *cobra.Command, args []string) error {
			request := inputs.Request{Args: args, Staged: f.staged}
			if dash := cmd.ArgsLenAtDash(); dash >= 0 {
				request.Args, request.Paths = args[:dash], args[dash:]
			}
			return a.diff(request, f)
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&f.staged, "staged", false, "compare with the index instead of the work tree")
	flags.BoolVar(&f.staged, "cached", false, "the same as --staged")
	flags.StringVar(&f.where, "where", "", "compare only the packets that fit `EXPR`, such as 'proto=tcp dport=22'")
	flags.StringSliceVar(&f.ignore, "ignore", nil, "leave out these `KINDS`: opened, closed, rewritten, refusal, effect")
	flags.BoolVar(&f.regions, "regions", false, "list every changed packet exactly, as disjoint regions (implies --all)")
	flags.StringArrayVar(&f.oldSets, "old-sets", nil, "like --sets, for the old version alone; `FILE` may be REV:PATH")
	flags.StringArrayVar(&f.newSets, "new-sets", nil, "like --sets, for the new version alone; `FILE` may be REV:PATH")
	flags.IntVar(&f.top, "top", 10, "show at most `N` findings of each kind")
	flags.BoolVar(&f.all, "all", false, "show every finding")
	return cmd
}

func (a *app) diff(request inputs.Request, f diffFlags) error {
	result := report.Diff{Options: diff.Options{Where: f.where, Table: a.table, Regions: f.regions}}
	for _, kind := range f.ignore {
		result.Options.Ignore = append(result.Options.Ignore, diff.Kind(kind))
	}
	if err := result.Options.Check(); err != nil {
		return err
	}
	if f.top < 1 {
		return errors.New("--top must be at least 1; --all shows every finding")
	}
	if f.all || f.regions {
		f.top = 0
	}
	resolver := a.resolver()
	defer resolver.Close()
	resolver.OldSets, resolver.NewSets = f.oldSets, f.newSets
	pairs, direct, err := resolver.Pairs(request)
	if err != nil {
		return err
	}
	for _, pair := range pairs {
		c := report.Comparison{Old: side(pair.Old), New: side(pair.New)}
		if c.Report, c.Err = compare(pair, result.Options); c.Err != nil && direct {
			return c.Err
		}
		if c.Report != nil {
			for _, warning := range c.Report.Warnings {
				a.warn(warning)
			}
		}
		result.Comparisons = append(result.Comparisons, c)
	}
	if !result.Equivalent() {
		a.status = somethingFound
	}
	err = a.write(result, report.TextOptions{Top: f.top})
	// Errors come last, where a long report does not push them off the screen.
	for _, c := range result.Comparisons {
		if c.Err != nil {
			a.fail(c.Err)
		}
	}
	return err
}

func side(input inputs.Input) report.Side { return report.Side{Name: input.Name, Path: input.Path} }

func compare(pair inputs.Pair, options diff.Options) (*diff.Report, error) {
	old, errOld := pair.Old.Load()
	new, errNew := pair.New.Load()
	// The new version's fault comes first: it is the one that can be mended.
	if errNew != nil {
		return nil, errNew
	} else if errOld != nil {
		return nil, errOld
	}
	return diff.Compare(old, new, options)
}

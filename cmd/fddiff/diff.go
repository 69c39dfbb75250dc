package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/output/report"
)

type diffFlags struct {
	filterFlags
	lengthFlags
	oldSets, newSets []string
	staged, regions  bool
}

func (a *app) diffCommand() *cobra.Command {
	var f diffFlags
	cmd := &cobra.Command{
		Use:   "diff [OLD NEW | [--staged | REV | A..B | A...B] [-- PATH...]]",
		Short: "Show the packets that two versions treat differently",
		Long: `Show the packets that two versions of a ruleset treat differently.

OLD and NEW are each a file, - for standard input, or REV:PATH; an IPv4 and an
IPv6 file with a comma between are one side. If they are two folders, their
rulesets are paired by path. The other forms compare every ruleset that changed
in the git repository: from HEAD or REV to the work tree or (with --staged) the
index, or from one revision to another.

A change that may affect traffic and cannot be compared is named as "not checked".

Exit status: 0 no finding, 1 findings, 2 trouble.`,
		Example: `  fddiff diff old.v4 new.v4
  fddiff diff rules.v4,rules.v6 nftables.conf
  fddiff diff
  fddiff diff main...HEAD --where 'hook=input proto=tcp dport=22'
  fddiff diff main...HEAD --format html > report.html
  iptables-save | fddiff diff - rules.v4`,
		Annotations: formats(append(reviewFormats, "html", "dot")...),
		RunE:        func(cmd *cobra.Command, args []string) error { return a.diff(request(cmd, args, f.staged), f) },
	}
	addStaged(cmd, &f.staged)
	a.addStrict(cmd)
	a.addVerbose(cmd)
	f.filterFlags.add(cmd)
	f.lengthFlags.add(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.regions, "regions", false, "list every changed packet exactly, as disjoint regions (implies --all and --verbose)")
	flags.StringArrayVar(&f.oldSets, "old-sets", nil, "like --sets, for the old version alone; `FILE` may be REV:PATH")
	flags.StringArrayVar(&f.newSets, "new-sets", nil, "like --sets, for the new version alone; `FILE` may be REV:PATH")
	return cmd
}

func (a *app) diff(request discover.Request, f diffFlags) error {
	f.all, a.verbose = f.all || f.regions, a.verbose || f.regions
	top, err := f.limit()
	if err != nil {
		return err
	}
	resolver := a.resolver()
	defer resolver.Close()
	resolver.OldSets, resolver.NewSets = f.oldSets, f.newSets
	request.Driver = a.driven
	if f.regions && a.extras().AreOfFiles() {
		return errors.New("--regions is for the formats text and json")
	}
	options := f.options(a.choice)
	options.Regions = f.regions
	result, err := review.Diff(resolver, request, options, a.extras())
	if err != nil {
		return err
	}
	result.Strict = result.Strict || a.strict
	if a.driven != nil && len(result.Comparisons) == 0 && result.Complete() {
		return report.PassedOver(a.stdout, a.driven.NewPath, a.driven.Unmerged)
	}
	return a.writeDiff(report.Diff{Result: result}, report.TextOptions{Top: top, Names: resolver.Policy.Names})
}

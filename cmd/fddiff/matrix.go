package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/analysis/matrix"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/output/report"
)

type matrixFlags struct {
	lengthFlags
	service, approx string
	replies         bool
}

func (a *app) matrixCommand() *cobra.Command {
	var f matrixFlags
	cmd := &cobra.Command{
		Use:   "matrix [OLD] FILE --where SERVICE",
		Short: "Show who may reach whom for a service",
		Long: `Divide all addresses into as few classes as the ruleset tells apart, and show
which class may open a connection to which. With two versions, show the edges
that were gained and lost. The hook is forward unless another is given.`,
		Example: `  fddiff matrix rules.v4 --where 'proto=tcp dport=22'
  fddiff matrix rules.v4 --where 'proto=tcp dport=443' --ip-addr addr.txt --ip-route route.txt --format dot
  fddiff matrix HEAD:rules.v4 rules.v4 --where 'hook=input proto=udp dport=53'`,
		Annotations: formats("text", "json", "html", "dot", "mermaid"),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 || len(args) > 2 || f.service == "" {
				return errors.New("name a file or two, and a service, as in: fddiff matrix rules.v4 --where 'proto=tcp dport=22'")
			} else if f.approx != "over" && f.approx != "under" {
				return errors.New("--approx is over or under")
			}
			return a.matrix(args, f)
		},
	}
	f.lengthFlags.add(cmd)
	a.addHostFlags(cmd)
	a.addStrict(cmd)
	flags := cmd.Flags()
	flags.Lookup("top").Usage, flags.Lookup("all").Usage = "show at most `N` networks of each class", "show every network"
	flags.StringVar(&f.service, "where", "", "the `SERVICE`, such as 'proto=tcp dport=22'")
	flags.StringVar(&f.approx, "approx", "over", "`HOW` to treat what is open: over shows what may get through, under what certainly does")
	flags.BoolVar(&f.replies, "established", false, "also show whose answers get back")
	return cmd
}

func (a *app) matrix(args []string, f matrixFlags) error {
	top, err := f.limit()
	if err != nil {
		return err
	}
	files, err := a.load(args...)
	if err != nil {
		return err
	}
	options := matrix.Options{Choice: a.choice, Service: files.names.Expand(f.service), Under: f.approx == "under", Replies: f.replies, Host: files.host}
	built, err := matrix.Build(options, files.rulesets...)
	if err != nil {
		return err
	}
	a.warnAll(built.Warnings)
	result, text := report.Matrix{Matrix: built, Under: options.Under, Reply: f.replies}, report.TextOptions{Top: top, Names: files.names}
	result.Entries = review.Entries(built.Unchecked, files.sides...)
	if a.strict && len(result.Entries) > 0 {
		a.status = somethingFound
	}
	for _, r := range files.rulesets {
		result.Files = append(result.Files, r.Name)
	}
	return a.write(result, text, map[string]writer{"html": result.WriteHTML, "dot": result.WriteDOT, "mermaid": result.WriteMermaid})
}

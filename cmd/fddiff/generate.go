package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/dispute"
	"github.com/fddiff/fddiff/internal/analysis/generate"
	"github.com/fddiff/fddiff/internal/output/report"
)

func (a *app) generateCommand() *cobra.Command {
	var options generate.Options
	var ignore []string
	var answers string
	cmd := &cobra.Command{
		Use:   "generate FILE... --to FORMAT",
		Short: "Write a compact list of rules for a ruleset or a design",
		Long: `Write a compact, flat list of rules that gives each packet the same verdict as a
ruleset or a design does. With several files, --resolve names the answers to
their disputes. From Mignis, --to iptables gives the rules that Mignis makes.

The output is read back and checked before it is printed. What the target cannot
express is an error, unless --ignore or --approx leaves it out.`,
		Example: `  fddiff generate design.fdd --to nftables
  fddiff generate a.fdd b.fdd c.nft --resolve answers.yaml --to iptables
  fddiff generate rules.v4 --hook forward --approx over --to cisco`,
		Annotations: formats("text", "json"),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 || len(args) > 1 && answers == "" {
				return errors.New("name one file, or several and their answers, as in: fddiff generate design.fdd --to nftables")
			}
			for _, kind := range ignore {
				options.Ignore = append(options.Ignore, diff.Kind(kind))
			}
			options.Choice = a.choice
			result, err := a.generate(args, answers, options)
			if err != nil {
				return err
			}
			a.warnAll(result.Warnings)
			return a.write(report.Generated{Result: result, Format: options.To}, report.TextOptions{}, nil)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.To, "to", "", "write in `FORMAT`: "+strings.Join(generate.Targets(), ", "))
	flags.StringVar(&options.Approx, "approx", "", "write a simple firewall for new connections; `HOW` is over to accept at least the same, or under for at most")
	flags.StringSliceVar(&ignore, "ignore", nil, "leave out these `KINDS` of behaviour: effect, rewritten, refusal")
	flags.StringVar(&answers, "resolve", "", "settle the disputes by the answers in `FILE`")
	return cmd
}

func (a *app) generate(args []string, answers string, options generate.Options) (*generate.Result, error) {
	if err := options.Check(); err != nil {
		return nil, err
	}
	files, err := a.load(args...)
	if err != nil {
		return nil, err
	} else if answers == "" {
		return generate.FromRuleset(files.rulesets[0], options)
	}
	file, err := a.read(answers)
	if err != nil {
		return nil, err
	}
	settling := dispute.Options{Choice: options.Choice, Ignore: options.Ignore}
	if settling.Answers, err = dispute.ReadAnswers(file.Name, []byte(strings.Join(file.Lines, "\n")), files.names); err != nil {
		return nil, err
	}
	settled, fates, err := dispute.Settle(files.rulesets, settling)
	if err != nil {
		return nil, err
	}
	return generate.FromDiagram(settled, fates, options)
}

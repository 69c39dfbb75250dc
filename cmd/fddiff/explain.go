package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/analysis/explain"
	"github.com/fddiff/fddiff/internal/output/report"
)

func (a *app) explainCommand() *cobra.Command {
	return &cobra.Command{
		Annotations: formats("text", "json"),
		Use:         "explain FILE FIELD=VALUE...",
		Short:       "Show what a ruleset does with a packet, and by which rules",
		Long: `Show what a ruleset does with a packet, and the rules that the packet matches.

FILE is a file, - for standard input, or REV:PATH. The fields are hook, acl,
family, iif, oif, proto, src, dst, sport, dport, icmp, flags, state, frag, exthdr, mac,
mark, ttl, ctmark, dnat, snat, origsrc, origdst, origsport and origdport, as the
packet arrives. If one that is left out matters, the answer lists the cases.`,
		Example: `  fddiff explain rules.v4 hook=input iif=eth0 proto=tcp src=192.0.2.7 dport=22 state=new
  fddiff explain HEAD~1:rules.v4 hook=forward proto=icmp icmp=echo-request`,
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 {
				return errors.New("name a file and describe a packet, as in: fddiff explain rules.v4 hook=input proto=tcp dport=22")
			}
			return a.explain(args[0], args[1:])
		},
	}
}

func (a *app) explain(file string, terms []string) error {
	files, err := a.load(file)
	if err != nil {
		return err
	}
	explanation, err := explain.Explain(files.rulesets[0], []string{files.names.Expand(strings.Join(terms, " "))}, a.choice)
	if err != nil {
		return err
	}
	a.warnAll(explanation.Warnings)
	return a.write(report.Explanation{File: files.sides[0], Explanation: explanation}, report.TextOptions{Names: files.names}, nil)
}

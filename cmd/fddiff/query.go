package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/analysis/query"
	"github.com/fddiff/fddiff/internal/output/report"
)

func (a *app) queryCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "query FILE QUERY...",
		Short: "Ask which values of a field some packets have",
		Long: `Ask which values one field has in the packets that fit some terms and meet a
decision: accept, drop, reject, or refuse for either of the two.

  select FIELD where TERMS decision=DECISION

Join queries with union, intersect and minus. Where conditions matter, the
answer tells the values that are certain from those that are possible.`,
		Example: `  fddiff query rules.v4 select src where proto=tcp dport=22 state=new decision=accept
  fddiff query rules.v4 select dport where hook=input iif=eth0 state=new decision=accept
  fddiff query rules.v4 'select src where dport=22 decision=accept minus select src where dport=443 decision=accept'`,
		Annotations: formats("text", "json"),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 {
				return errors.New("name a file and ask, as in: fddiff query rules.v4 select src where dport=22 decision=accept")
			}
			return a.query(args[0], strings.Join(args[1:], " "))
		},
	}
}

func (a *app) query(operand, text string) error {
	files, err := a.load(operand)
	if err != nil {
		return err
	}
	q, err := query.Parse(text, files.names)
	if err != nil {
		return err
	}
	answer, err := query.Ask(files.rulesets[0], a.choice, q)
	if err != nil {
		return err
	}
	a.warnAll(answer.Warnings)
	return a.write(report.Answer{Answer: answer}, report.TextOptions{Names: files.names}, nil)
}

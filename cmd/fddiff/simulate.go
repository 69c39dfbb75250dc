package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/analysis/stateful"
	"github.com/fddiff/fddiff/internal/output/report"
)

func (a *app) simulateCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "simulate DESIGN PACKETS",
		Short: "Send a sequence of packets through a stateful design",
		Long: `Send packets through a design with a stateful section, from an empty state, and
show each one's tag and verdict. Each line of the file PACKETS, which may be -
for standard input, is a packet expression, or "wait SECONDS".`,
		Example: `  fddiff simulate ping.fdd ping.packets
  echo 'iif=eth0 proto=icmp icmp=echo-reply' | fddiff simulate ping.fdd -`,
		Annotations: formats("text", "json"),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("name a design and a file of packets, as in: fddiff simulate ping.fdd ping.packets")
			}
			return a.simulate(args[0], args[1])
		},
	}
}

func (a *app) simulate(design, packets string) error {
	files, err := a.load(design)
	if err != nil {
		return err
	}
	sequence, err := a.read(packets)
	if err != nil {
		return err
	}
	events, err := stateful.Simulate(files.rulesets[0], sequence, files.names)
	if err != nil {
		return err
	}
	return a.write(report.Simulation{File: files.sides[0], Events: events}, report.TextOptions{Names: files.names}, nil)
}

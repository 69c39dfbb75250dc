package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// operands are the rulesets that a command has been given, with what the policy says of them.
type operands struct {
	rulesets []*model.Ruleset
	sides    []review.Side
	names    packetexpr.Names
	// host is that of the last.
	host host.Host
}

func (a *app) load(args ...string) (operands, error) {
	resolver := a.resolver()
	defer resolver.Close()
	var all operands
	for _, arg := range args {
		input, err := resolver.Operand(arg)
		if err != nil {
			return all, err
		}
		r, err := input.Load()
		if err != nil {
			return all, err
		}
		all.rulesets, all.sides = append(all.rulesets, r), append(all.sides, review.SideOf(input))
		all.host = host.Host{Addresses: input.Interfaces, Routes: input.Routes}
	}
	all.names = resolver.Policy.Names
	if len(a.ipAddr)+len(a.ipRoute) == 0 {
		return all, nil
	}
	all.host = host.Host{}
	err := cmp.Or(a.readEach(a.ipAddr, all.host.ReadAddresses), a.readEach(a.ipRoute, all.host.ReadRoutes))
	a.warnAll(all.host.Warnings)
	return all, err
}

func (a *app) readEach(args []string, take func(model.File) *model.Error) error {
	for _, arg := range args {
		if file, err := a.read(arg); err != nil {
			return err
		} else if fault := take(file); fault != nil {
			return fault
		}
	}
	return nil
}

// read returns a file that is no ruleset.
func (a *app) read(arg string) (model.File, error) {
	resolver := a.resolver()
	defer resolver.Close()
	file, err := resolver.File(arg)
	if err != nil {
		return model.File{}, err
	}
	lines, err := file.Lines()
	return model.File{Name: file.Name, Lines: lines}, err
}

// addHostFlags lets the output of ip stand in for the policy's interfaces and routes.
func (a *app) addHostFlags(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&a.ipAddr, "ip-addr", nil, "take the host's interfaces from `FILE`, the output of ip addr")
	cmd.Flags().StringArrayVar(&a.ipRoute, "ip-route", nil, "take its routes from `FILE`, the output of ip route; may be repeated")
}

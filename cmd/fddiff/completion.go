package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/analysis/generate"
	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/format/load"
)

// addCompletion tells the shells the values of flags, and gives cobra's own commands an example.
func addCompletion(root *cobra.Command) {
	values := map[string][]string{
		"from": load.Names(), "color": {"auto", "always", "never"}, "hook": {"input", "forward", "output"},
		"to": generate.Targets(), "approx": {"over", "under"}, "checks": lint.Names(lint.Checks), "forge": {"github", "gitlab"},
	}
	// Registering fails only for a flag that is missing or has a function already.
	for _, cmd := range append(root.Commands(), root) {
		for flag, choices := range values {
			if cmd.Flags().Lookup(flag) != nil || cmd.PersistentFlags().Lookup(flag) != nil {
				_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
			}
		}
	}
	_ = root.RegisterFlagCompletionFunc("format", func(cmd *cobra.Command, _ []string, _ string) ([]string, cobra.ShellCompDirective) {
		return strings.Fields(cmd.Annotations[formatsKey]), cobra.ShellCompDirectiveNoFileComp
	})
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Example = "  fddiff help diff"
		case "completion":
			cmd.Example = "  fddiff completion bash > fddiff.bash"
			for _, shell := range cmd.Commands() {
				shell.Example = "  fddiff completion " + shell.Name() + " > fddiff." + shell.Name()
			}
		}
	}
}

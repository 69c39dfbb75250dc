package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/gate/hook"
)

func (a *app) hookCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "hook install|uninstall",
		Short: "Have git run check before each commit",
		Long: `Install or remove the hooks pre-commit and pre-merge-commit, which run:
fddiff check --staged --quiet

The hooks go where git looks for them, so core.hooksPath counts. A hook that
someone else wrote or edited is never changed.`,
		Example: "  fddiff hook install",
		RunE: func(*cobra.Command, []string) error {
			return errors.New("write fddiff hook install or fddiff hook uninstall")
		},
	}
	add := func(name, short string, do func(dir string) ([]string, error)) {
		cmd.AddCommand(&cobra.Command{
			Use: name, Short: short, Example: "  fddiff hook " + name, Args: cobra.NoArgs, Annotations: formats("text"),
			RunE: func(*cobra.Command, []string) error {
				done, err := do(a.dir)
				a.say(done...)
				return err
			},
		})
	}
	add("install", "Install the hooks", hook.Install)
	add("uninstall", "Remove the hooks", hook.Uninstall)
	return cmd
}

//go:build man

package main

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// Only the release needs this command, and its Markdown library would slow every start down.
func init() {
	extraCommands = append(extraCommands, &cobra.Command{
		Use: "man DIR", Hidden: true, Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			prepareForMarkdown(cmd.Root())
			return doc.GenManTree(cmd.Root(), &doc.GenManHeader{Section: "1", Source: "fddiff " + version(), Manual: "fddiff manual"}, args[0])
		},
	})
}

// prepareForMarkdown keeps the texts as they are, which package doc would read as Markdown.
func prepareForMarkdown(cmd *cobra.Command) {
	escape := strings.NewReplacer("_", `\_`, "*", `\*`, "<", `\<`, "[", `\[`, "\n  ", "\n    ").Replace
	cmd.Long, cmd.DisableAutoGenTag = escape(cmd.Long), true
	for _, child := range cmd.Commands() {
		prepareForMarkdown(child)
	}
}

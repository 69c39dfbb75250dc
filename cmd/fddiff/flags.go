package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/gate/discover"
)

// request splits a command's operands at "--".
func request(cmd *cobra.Command, args []string, staged bool) discover.Request {
	if dash := cmd.ArgsLenAtDash(); dash >= 0 {
		return discover.Request{Args: args[:dash], Paths: args[dash:], Staged: staged}
	}
	return discover.Request{Args: args, Staged: staged}
}

func addStaged(cmd *cobra.Command, staged *bool) {
	cmd.Flags().BoolVar(staged, "staged", false, "compare with the index instead of the work tree")
	cmd.Flags().BoolVar(staged, "cached", false, "the same as --staged")
}

func addMerge(cmd *cobra.Command, merge *bool) {
	cmd.Flags().BoolVar(merge, "merge", false, "with A...B, judge what merging B into A would change")
}

func (a *app) addStrict(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&a.strict, "strict", false, "exit with status 1 if a change that may affect traffic was not checked")
}

// filterFlags say which findings are wanted.
type filterFlags struct {
	where  string
	ignore []string
}

func (f *filterFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.where, "where", "", "compare only the packets that fit `EXPR`, such as 'proto=tcp dport=22'")
	cmd.Flags().StringSliceVar(&f.ignore, "ignore", nil, "leave out these `KINDS`: opened, closed, rewritten, refusal, effect")
}

func (f filterFlags) options(choice common.Choice) diff.Options {
	options := diff.Options{Where: f.where, Table: choice.Table, ACL: choice.Lists, Hook: choice.Hook}
	for _, kind := range f.ignore {
		options.Ignore = append(options.Ignore, diff.Kind(kind))
	}
	return options
}

// lengthFlags say how many findings the text shows.
type lengthFlags struct {
	top int
	all bool
}

func (f *lengthFlags) add(cmd *cobra.Command) {
	cmd.Flags().IntVar(&f.top, "top", 10, "show at most `N` findings of each kind")
	cmd.Flags().BoolVar(&f.all, "all", false, "show every finding")
}

// limit returns 0 for all.
func (f lengthFlags) limit() (int, error) {
	if f.top < 1 {
		return 0, errors.New("--top must be at least 1; --all shows every finding")
	} else if f.all {
		return 0, nil
	}
	return f.top, nil
}

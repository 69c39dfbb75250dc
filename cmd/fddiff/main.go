// Command fddiff tells which packets a change to a firewall ruleset treats differently.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/base/memory"
	"github.com/fddiff/fddiff/internal/base/rescue"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/output/report"
)

// The exit statuses are those of diff(1).
const (
	nothingFound   = 0
	somethingFound = 1
	trouble        = 2
)

func main() {
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}
	a.limit = func(most memory.Size) {
		memory.Watch(most, func(err error) {
			a.abort(err)
			os.Exit(trouble)
		})
	}
	os.Exit(a.run(os.Args[1:]))
}

// An app holds what all commands share: the streams, the common flags and the exit status.
type app struct {
	ctx              context.Context
	stdin            io.Reader
	stdout, stderr   io.Writer
	writesToTerminal bool
	progress         report.Progress
	// limit puts a limit on the memory of the whole process.
	limit func(memory.Size)

	dir, format, from, color, root, policy string
	sets, vars, ipAddr, ipRoute            []string
	strict, verbose                        bool
	choice                                 common.Choice
	// driven is not nil if git runs the program as its external diff.
	driven *discover.DriverCall

	// owesReport says that the command is to write a report on a change, and has not begun to.
	owesReport atomic.Bool
	status     int
}

// extraCommands are those that a build tag adds.
var extraCommands []*cobra.Command

func (a *app) rootCommand() *cobra.Command {
	maxMemory := memory.Default()
	root := &cobra.Command{
		Use:   "fddiff",
		Short: "Tell which packets a change to a firewall ruleset treats differently",
		Long: `fddiff tells which packets a change to a firewall ruleset treats differently,
and which edit did it. It reads iptables, ufw, ipset and nftables files, shell
scripts of those, Cisco access lists, Mignis, and designs in its own format.

Exit status: 0 nothing found, 1 something found, 2 trouble.`,
		Example: `  fddiff diff old.v4 new.v4
  fddiff diff --staged
  fddiff log --where 'proto=tcp dport=22'
  fddiff init --hook
  fddiff compare a.fdd b.fdd c.nft
  fddiff explain rules.v4 hook=input proto=tcp dport=22
  fddiff lint rules.v4`,
		Version: version(), SilenceErrors: true, SilenceUsage: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			a.ctx = cmd.Context()
			a.limit(maxMemory)
			return cmp.Or(a.checkFlags(), a.checkFormat(cmd))
		},
	}
	flags := root.PersistentFlags()
	flags.StringVarP(&a.dir, "directory", "C", ".", "run as if started in `DIR`")
	flags.StringVar(&a.format, "format", "text", "output `FORMAT`: text, json, or another that the command has")
	flags.StringVar(&a.from, "from", "", "input `FORMAT`: "+strings.Join(load.Names(), ", ")+" (default: detected)")
	flags.StringVar(&a.root, "root", "", "find absolute includes under `DIR` (default: by the end of their paths)")
	flags.StringArrayVar(&a.sets, "sets", nil, "read ipsets from `FILE`, as ipset save writes it; may be repeated")
	flags.StringArrayVar(&a.vars, "var", nil, "give a template's placeholder a value, as `NAME=VALUE`; may be repeated")
	flags.StringVar(&a.policy, "policy", "", "use the policy in `FILE`, which may be REV:PATH (default: "+policy.FileName+")")
	flags.StringVar(&a.choice.Table, "table", "", "look at the table `NAME` alone")
	flags.StringArrayVar(&a.choice.Lists, "acl", nil, "look at the access list `NAME` alone; repeat it to name one for each file")
	flags.StringVar(&a.choice.Hook, "hook", "", "look at `HOOK` alone, and put an access list or a design there (default: forward)")
	flags.Var(&maxMemory, "max-memory", "stop with exit status 2 rather than use more memory than `SIZE`")
	flags.StringVar(&a.color, "color", "auto", "`WHEN` to use colour: auto, always or never")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	root.AddCommand(a.diffCommand(), a.explainCommand(), a.logCommand(), a.checkCommand(), a.compareCommand(), a.hookCommand(), a.commentCommand())
	root.AddCommand(a.lsCommand(), a.initCommand(), a.approveCommand())
	root.AddCommand(a.lintCommand(), a.queryCommand(), a.matrixCommand(), a.generateCommand(), a.simulateCommand())
	root.AddCommand(extraCommands...)
	root.SetVersionTemplate("fddiff {{.Version}}\n")
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	listFormats(root)
	addCompletion(root)
	return root
}

func (a *app) run(args []string) int {
	a.writesToTerminal = isTerminal(a.stdout)
	// Whoever types a ruleset in is not waiting for the program.
	if isTerminal(a.stderr) && !slices.Contains(args, "-") {
		defer a.showProgress()()
	}
	root := a.rootCommand()
	if args, a.driven = discover.SplitDriverCall(args); a.driven != nil && !slices.Contains(args, "diff") {
		args = append([]string{"diff"}, args...)
	}
	root.SetArgs(args)
	if cmd, _, err := root.Find(args); err == nil {
		a.owesReport.Store(cmd.Name() == "diff" || cmd.Name() == "check")
	}
	if err := rescue.Do(root.Execute); err != nil {
		a.abort(err)
		a.status = trouble
	}
	if a.driven != nil {
		return nothingFound // at any other status git gives up on the files that follow
	}
	return a.status
}

// showProgress has the terminal tell of work that takes long.
func (a *app) showProgress() (stop func()) {
	a.progress.Terminal = a.stderr
	a.stdout, a.stderr = a.progress.Beside(a.stdout, true), a.progress.Beside(a.stderr, false)
	a.progress.Begin("working", time.Now())
	go func() {
		for now := range time.Tick(report.Redraw) {
			a.progress.Tick(now)
		}
	}()
	return a.progress.Clear
}

func (a *app) fail(err error) {
	report.Error(a.stderr, err)
	a.status = trouble
}

func (a *app) warn(warning model.Notice) { report.Warning(a.stderr, warning.String()) }

func (a *app) warnAll(warnings []model.Notice) {
	for _, warning := range warnings {
		a.warn(warning)
	}
}

func (a *app) checkFlags() error {
	if a.color != "auto" && a.color != "always" && a.color != "never" {
		return errors.New("--color is auto, always or never")
	}
	if info, err := os.Stat(a.dir); err != nil || !info.IsDir() {
		return fmt.Errorf("-C %s: no such directory", a.dir)
	}
	for _, assignment := range a.vars {
		if name, _, ok := strings.Cut(assignment, "="); !ok || name == "" || strings.ContainsAny(assignment, "\r\n") {
			return fmt.Errorf("--var %s: write NAME=VALUE, on one line", assignment)
		}
	}
	return cmp.Or(load.CheckFormat(a.from), a.choice.Check())
}

func (a *app) resolver() *discover.Resolver {
	vars := map[string]string{}
	for _, assignment := range a.vars {
		name, value, _ := strings.Cut(assignment, "=")
		vars[name] = value
	}
	return &discover.Resolver{
		Context: a.ctx, Dir: a.dir, Stdin: a.stdin, Warn: a.warn, CacheDir: cacheDir(),
		Format: a.from, Root: a.root, Vars: vars, Sets: a.sets, PolicyFile: a.policy,
	}
}

// cacheDir returns "" if there is to be no cache.
func cacheDir() string {
	if chosen := os.Getenv("FDDIFF_CACHE"); chosen == "off" {
		return ""
	} else if chosen != "" {
		return chosen
	}
	dir, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(dir, "fddiff")
}

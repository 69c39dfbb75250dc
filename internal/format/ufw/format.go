// Package ufw reads the folder that ufw keeps its rules in. The folder is one ruleset, for which its user.rules stands.
package ufw

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/shell"
	"github.com/fddiff/fddiff/internal/model"
)

// Format is that of /etc/ufw.
type Format struct{}

func (Format) Name() string { return "ufw" }

func (Format) MainFiles() []string {
	return []string{"user.rules", "ufw/user.rules", "etc/ufw/user.rules"}
}

func (Format) Wants(file string) bool {
	return strings.HasSuffix(file, "user.rules") || strings.HasSuffix(file, "user6.rules")
}

// These are paths from the folder. The defaults are in the first of their places that exists.
var (
	defaultsPlaces = []string{"../default/ufw", "default/ufw"}
	parts          = append([]string{"before.rules", "after.rules", "before6.rules", "user6.rules", "after6.rules", "ufw.conf"}, defaultsPlaces...)
)

func (Format) Sniff(file *format.File) format.Claim {
	isPart := slices.ContainsFunc(parts, func(part string) bool { return path.Base(part) == path.Base(file.Path) })
	claim := format.Claim{Part: isPart, Fragment: isPart && file.Mentions("_POLICY=", "LOGLEVEL=")}
	if roleOf(file) != "" {
		claim.Evidence, claim.Likelihood, claim.Recognised = format.ByStart, format.Likely, true
		claim.UsesSets = func() bool { return true }
		claim.DialectOf = []string{"iptables", "ip6tables"}
	} else if claim.Fragment {
		claim.Likelihood, claim.Unread = format.Possible, "these are settings of ufw, and no user.rules is beside them"
		claim.Passages = func() []format.Passage { return file.EachLine("#") }
	}
	return claim
}

// roleOf returns "user.rules" or "user6.rules" for such a file, whatever its name, and otherwise "".
// By itself it would mean nothing, since no packet gets into its chains. In a dump they do.
func roleOf(file *format.File) string {
	if !file.Mentions(":ufw") {
		return ""
	}
	lines := text.Lines(file.Data)
	has := func(start string) bool {
		return slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), start) })
	}
	switch {
	case !iptables.Begins(lines), has(":INPUT "), has("-A INPUT "):
		return ""
	case has(":ufw-user-input "):
		return "user.rules"
	case has(":ufw6-user-input "):
		return "user6.rules"
	}
	return ""
}

func (Format) Refs(file *format.File) (refs []format.Ref) {
	if roleOf(file) != path.Base(file.Path) {
		return nil
	}
	for _, part := range parts {
		refs = append(refs, format.Ref{Pattern: part, Beside: true})
	}
	return refs
}

// A folder reads the files beside the main file, and keeps the first error other than that one is missing.
type folder struct {
	unit format.Unit
	env  *format.Env
	role string
	err  error
}

// read returns the zero File for one that is missing.
func (f *folder) read(part string) (file model.File) {
	var err error
	if part == f.role {
		file, err = f.env.Fill(f.env.Take(f.unit.File))
	} else if path.Base(f.env.Path) == f.role { // a copy under another name has nothing to do with the files beside it
		file, err = f.env.Fill(f.env.Open(path.Join(path.Dir(f.env.Path), part)))
	}
	if f.err == nil && !errors.Is(err, fs.ErrNotExist) {
		f.err = err
	}
	return file
}

// readAll also returns the names of the files of rules that should be there, and are not.
func (f *folder) readAll() (all files, missing []string) {
	all.conf = f.read("ufw.conf")
	for family, suffix := range []string{".rules", "6.rules"} {
		before, user, after := f.read("before"+suffix), f.read("user"+suffix), f.read("after"+suffix)
		if user.Name == "" && before.Name+after.Name != "" {
			user.Name = f.unit.Name
			missing = append(missing, "user"+suffix)
		}
		if user.Name != "" && before.Name == "" {
			missing = append(missing, "before"+suffix)
		}
		if user.Name != "" && after.Name == "" {
			missing = append(missing, "after"+suffix)
		}
		all.before[family], all.user[family], all.after[family] = before, user, after
	}
	for _, place := range defaultsPlaces {
		if all.defaults.Name == "" {
			all.defaults = f.read(place)
		}
	}
	slices.Sort(missing)
	return all, missing
}

func (Format) Read(_ context.Context, unit format.Unit, env *format.Env) (*model.Ruleset, error) {
	f := &folder{unit: unit, env: env, role: roleOf(unit.File)}
	if f.role == "" {
		return nil, model.FileError(unit.Name, model.Broken, "this is not the user.rules of ufw", "name that file or its folder")
	}
	all, missing := f.readAll()
	sets, err := ipset.Given(env)
	if err = cmp.Or(f.err, err); err != nil {
		return nil, err
	}
	ruleset, err := format.Sealed(all.enable(unit.Name, iptables.Options{Sets: sets, Ledger: env.Ledger}))
	if err != nil {
		return nil, err
	}
	warn := func(message string) {
		ruleset.Warnings = append(ruleset.Warnings, model.Notice{File: unit.Name, Message: message})
	}
	if missing != nil {
		warn("these files of ufw are not beside it, and are taken to be empty: " + strings.Join(missing, ", "))
	}
	if all.defaults.Name == "" {
		warn("default/ufw was not found, so the policies are taken to be as installed: deny incoming and routed, allow outgoing")
	}
	for _, hook := range []string{"before.init", "after.init"} {
		script := f.read(hook)
		if shell.Appears(script.Lines) {
			warn(hook + " has firewall commands, which are not read")
			continue
		}
		for _, at := range script.Sources() {
			env.Ledger.Inert(ledger.Line(at), "the script has no firewall command")
		}
	}
	sets.AddTo(ruleset)
	return ruleset, nil
}

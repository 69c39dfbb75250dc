package load

import (
	"cmp"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/shell"
	"github.com/fddiff/fddiff/internal/model"
)

// A folder of ufw is one ruleset. Its user.rules stands for it, as an nftables file does for those that it includes.

// UFWPlaces are where that file may be in a folder that is named as a ruleset.
var UFWPlaces = []string{"user.rules", "ufw/user.rules", "etc/ufw/user.rules"}

// ufwParts are the paths of the files from that folder. The defaults are in the first of their places that exists.
var (
	ufwDefaults = []string{"../default/ufw", "default/ufw"}
	ufwParts    = append([]string{"before.rules", "after.rules", "before6.rules", "user6.rules", "after6.rules", "ufw.conf"}, ufwDefaults...)
)

// MayBeUFWPart reports whether a file has the name of one that goes with a user.rules.
func MayBeUFWPart(file string) bool {
	return slices.ContainsFunc(ufwParts, func(part string) bool { return path.Base(part) == path.Base(file) })
}

// ufwRole returns "user.rules" or "user6.rules" for the content of such a file, and otherwise "".
// By itself it would mean nothing, since no packet gets into its chains. In a dump they do.
func ufwRole(content []byte) string {
	if !text.Mentions(content, ":ufw") {
		return ""
	}
	lines := text.Lines(content)
	has := func(start string) bool {
		return slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), start) })
	}
	switch {
	case has(":INPUT ") || has("-A INPUT "):
	case has(":ufw-user-input "):
		return "user.rules"
	case has(":ufw6-user-input "):
		return "user6.rules"
	}
	return ""
}

// ufwIncluded returns the parts that exist beside the file at options.Path.
func ufwIncluded(options Options) (found []string) {
	for _, part := range ufwParts {
		file := path.Join(path.Dir(options.Path), part)
		if info, err := fs.Stat(options.Files, file); err == nil && !info.IsDir() && file != options.Path {
			found = append(found, file)
		}
	}
	return found
}

func (r *reader) ufw(role string, lines []string) (*model.Ruleset, error) {
	name := r.name
	var failure error
	read := func(part string) (f model.File) {
		var err error
		if part == role {
			f, err = r.prepare(IPTables, name, lines)
		} else if path.Base(r.Path) == role { // a copy under another name has nothing to do with the files beside it
			f, err = r.open(IPTables, path.Join(path.Dir(r.Path), part))
		}
		if failure == nil && !errors.Is(err, fs.ErrNotExist) {
			failure = err
		}
		return f
	}
	u := iptables.UFW{Conf: read("ufw.conf")}
	var missing []string
	for family, suffix := range []string{".rules", "6.rules"} {
		u.Before[family], u.User[family], u.After[family] = read("before"+suffix), read("user"+suffix), read("after"+suffix)
		if u.User[family].Name == "" && u.Before[family].Name+u.After[family].Name != "" {
			u.User[family].Name, missing = name, append(missing, "user"+suffix)
		}
		for part, f := range map[string]model.File{"before": u.Before[family], "after": u.After[family]} {
			if f.Name == "" && u.User[family].Name != "" {
				missing = append(missing, part+suffix)
			}
		}
	}
	for _, place := range ufwDefaults {
		if u.Defaults.Name == "" {
			u.Defaults = read(place)
		}
	}
	sets, err := r.sets()
	if err = cmp.Or(failure, err); err != nil {
		return nil, err
	}
	ruleset, fault := iptables.ParseUFW(name, u, iptables.Options{Sets: sets})
	if fault != nil {
		return nil, fault
	}
	ruleset.Seal()
	warn := func(message string) { ruleset.Warnings = append(ruleset.Warnings, name+": "+message) }
	if slices.Sort(missing); missing != nil {
		warn("these files of ufw are not beside it, and are taken to be empty: " + strings.Join(missing, ", "))
	}
	if u.Defaults.Name == "" {
		warn("default/ufw was not found, so the policies are taken to be as installed: deny incoming and routed, allow outgoing")
	}
	for _, hook := range []string{"before.init", "after.init"} {
		if shell.Appears(read(hook).Lines) {
			warn(hook + " has firewall commands, which are not read")
		}
	}
	ruleset.Warnings = append(ruleset.Warnings, sets.Warnings.List()...)
	return ruleset, nil
}

package discover

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/load"
)

// A DriverCall holds the arguments with which git runs an external diff program.
type DriverCall struct {
	OldPath, NewPath string
	// OldFile and NewFile hold the contents. Either may be /dev/null.
	OldFile, NewFile string
	// Unmerged says that the file has a conflict, and that git gave only its path.
	Unmerged bool
}

var idAndMode = lazy.Regexp(`^([0-9a-f]{40}|[0-9a-f]{64}) [0-7]{6}$|^\. \.$`)

// SplitDriverCall returns such arguments if a command line ends with them, and those before them.
// They are the path, then a file, an id and a mode for each version and, after a rename, the new path and a note.
func SplitDriverCall(args []string) (before []string, call *DriverCall) {
	for _, count := range []int{7, 9} {
		if len(args) < count {
			break
		}
		own := args[len(args)-count:]
		if idAndMode().MatchString(own[2]+" "+own[3]) && idAndMode().MatchString(own[5]+" "+own[6]) {
			call = &DriverCall{OldPath: own[0], NewPath: own[0], OldFile: own[1], NewFile: own[4]}
			if count == 9 {
				call.NewPath = own[7]
			}
			return args[:len(args)-count], call
		}
	}
	// git sets this variable for a difftool too, but that gets two files.
	if last := len(args) - 1; os.Getenv("GIT_DIFF_PATH_COUNTER") != "" && (last == 0 || last == 1 && args[0] == "diff") {
		return args[:last], &DriverCall{NewPath: args[last], Unmerged: true}
	}
	return args, nil
}

// driven returns the pair that git has handed over, or none if the file is no ruleset.
// git hands over one file at a time, so all that it needs beside itself comes from the work tree.
func (r *Resolver) driven(call DriverCall) ([]Pair, error) {
	if call.Unmerged {
		return nil, nil
	}
	var c change
	side := func(path, file, label string, name *string, content *[]byte) (Input, error) {
		if file == nothing.Name {
			return nothing, nil
		}
		data, err := r.readFile(file)
		*name, *content = path, data
		settings, _ := r.Policy.Ruleset(path)
		input := r.input(place{name: label + path, path: filepath.Join(r.top, path), read: func() ([]byte, error) { return data, nil }}, settings, nil)
		if input.Path = path; load.MayInclude(path, data) || len(settings.Sets)+len(r.Sets) > 0 {
			r.Warn(path + ": both versions are read with the includes and sets of the work tree; fddiff diff reads each with its own")
		}
		return input, named(file, err)
	}
	old, errOld := side(call.OldPath, call.OldFile, "old:", &c.Old, &c.before)
	new, errNew := side(call.NewPath, call.NewFile, "", &c.New, &c.after)
	if errOld != nil || errNew != nil || !r.isRuleset(c) && r.Format == "" {
		return nil, errors.Join(errOld, errNew)
	}
	return []Pair{{Old: old, New: new}}, nil
}

package discover

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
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

// driven returns the change to the one file that git has handed over. All that a ruleset needs beside itself comes from the work tree.
func (r *Resolver) driven(call DriverCall) (Changes, error) {
	if call.Unmerged {
		return Changes{}, nil
	}
	// The search has no trees, and knows of this file alone.
	s := r.newSearch(version{label: "old"}, version{}, nil)
	file := call.NewPath
	s.changed[file] = true
	old, errOld := s.handedOver(s.old, file, call.OldPath, call.OldFile)
	new, errNew := s.handedOver(s.new, file, call.NewPath, call.NewFile)
	if err := errors.Join(errOld, errNew); err != nil {
		return Changes{}, err
	}
	isLikely := s.look(s.old, file).isLikely() || s.look(s.new, file).isLikely()
	isListed := r.isListed(version{}, call.OldPath) || r.isListed(version{}, call.NewPath)
	edits := []Unchecked{{File: file}}
	switch {
	case isListed, r.Format != "", isLikely && !r.listsRulesets(version{}) && !r.isIgnored(version{}, file):
		s.warnOfTheWorkTree(file)
		return Changes{Pairs: []Pair{{Old: old, New: new, Edits: edits}}}, nil
	case isLikely:
		s.excuseUnlisted(file, edits)
	case s.leadsToRules(file):
		s.candidates[file] = []string{file}
		s.excuseScript(file, nil)
	}
	s.accountForTheRest()
	return Changes{Unchecked: s.unchecked}, nil
}

// handedOver reads one version of the file from where git has put it, and keeps it under a key.
func (s *search) handedOver(side *side, key, path, temporary string) (Input, error) {
	side.links = newLinks(nil)
	if temporary == nothing.Name {
		return nothing, nil
	}
	data, err := s.readFile(temporary)
	settings, _ := s.Policy.Ruleset(path)
	side.sources[key] = newSource(path, data, nil, settings.Format)
	at := place{name: side.name(path), path: filepath.Join(s.top, path), read: func() ([]byte, error) { return data, nil }}
	input := s.input(at, settings, nil)
	input.Path = path
	return input, named(temporary, err)
}

func (s *search) warnOfTheWorkTree(file string) {
	found := cmp.Or(s.look(s.new, file), s.look(s.old, file))
	settings, _ := s.Policy.Ruleset(file)
	if found != nil && (len(found.refsAs(found.best.Format)) > 0 || len(settings.Sets)+len(s.Sets) > 0) {
		s.Warn(model.Notice{File: file, Message: "both versions are read with the includes and sets of the work tree; fddiff diff reads each with its own"})
	}
}

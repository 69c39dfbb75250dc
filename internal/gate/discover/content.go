package discover

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/ruleset"
)

// A Content is an input whose files have been read. Unlike all else here, it may be used on any goroutine.
type Content struct {
	Parse func() (*ruleset.Ruleset, error)

	// If whole is set, the ruleset depends on nothing but these files and settings.
	whole    bool
	files    []load.File
	settings string
}

// Load reads and parses an input.
func (input Input) Load() (*ruleset.Ruleset, error) { return input.Read().Parse() }

func parsed(r *ruleset.Ruleset, err error) Content {
	return Content{Parse: func() (*ruleset.Ruleset, error) { return r, err }}
}

// Identity returns a key that is equal for contents which differ in nothing but the folders and revisions
// in the names of their files, and those names. It fails if a name could be mistaken for a file's own text.
func Identity(contents ...Content) (key string, names []string, known bool) {
	hash := sha256.New()
	for _, c := range contents {
		if c.Parse != nil && !c.whole {
			return "", nil, false
		}
		fmt.Fprintf(hash, "%t %q %d\n", c.Parse != nil, c.settings, len(c.files))
		for _, file := range c.files {
			if text.Mentions(file.Data, file.Name) {
				return "", nil, false
			}
			fmt.Fprintf(hash, "%q %d %d\n", load.Telling(file.Name), slices.Index(names, file.Name), len(file.Data))
			hash.Write(file.Data)
			names = append(names, file.Name)
		}
	}
	return string(hash.Sum(nil)), names, true
}

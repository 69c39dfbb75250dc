package discover

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/model"
)

// A Content is an input whose files have been read. Unlike all else here, it may be used on any goroutine.
type Content struct {
	Parse func() (*model.Ruleset, error)

	// If standalone is set, the ruleset depends on nothing but files and settings.
	standalone bool
	files      []*format.File
	settings   string
	// opened maps the path of each other file that the reader took to its name in reports.
	opened map[string]string
}

// Load reads and parses an input.
func (input Input) Load() (*model.Ruleset, error) { return input.Read().Parse() }

func parsed(r *model.Ruleset, err error) Content {
	return Content{Parse: func() (*model.Ruleset, error) { return r, err }}
}

func (c Content) trace() trace {
	ruleset, err := c.Parse()
	return trace{ruleset, c.opened, err}
}

// Identity returns a key that is equal for contents which differ in nothing but the folders and revisions
// in the names of their files, and those names. It fails if a name could be mistaken for a file's own text.
func Identity(contents ...Content) (key string, names []string, known bool) {
	hash := sha256.New()
	for _, c := range contents {
		if c.Parse != nil && !c.standalone {
			return "", nil, false
		}
		fmt.Fprintf(hash, "%t %q %d\n", c.Parse != nil, c.settings, len(c.files))
		for _, file := range c.files {
			if text.Mentions(file.Data, file.Name) {
				return "", nil, false
			}
			fmt.Fprintf(hash, "%d %d\n", slices.Index(names, file.Name), len(file.Data))
			hash.Write(file.Data)
			names = append(names, file.Name)
		}
	}
	return string(hash.Sum(nil)), names, true
}

// readings keeps the last few scripts that a search has read, which their comparisons are about to need.
type readings []reading

type reading struct {
	name    string // in reports, with the revision
	content Content
}

const maxReadings = 32

func (r readings) find(name string) (Content, bool) {
	i := slices.IndexFunc(r, func(known reading) bool { return known.name == name })
	if i < 0 {
		return Content{}, false
	}
	return r[i].content, true
}

func (r *readings) keep(name string, content Content) {
	*r = append(slices.Delete(*r, 0, max(len(*r)+1-maxReadings, 0)), reading{name, content})
}

package format

import (
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/model"
)

// A File is the content of a file. It is safe for concurrent use, and is not changed once it is made.
type File struct {
	// Name stands for the file in reports, and may have a revision. Path is what formats judge it by.
	Name, Path string
	Data       []byte

	split sync.Once
	start []string

	lock   sync.Mutex
	claims map[string]Claim // by the name of the format
}

// NewFile returns a file that reports name by its path.
func NewFile(path string, data []byte) *File { return &File{Name: path, Path: path, Data: data} }

// ClaimOf returns what a format makes of the file. It sniffs the file only once, and divides it into passages only once.
func (f *File) ClaimOf(format Format) Claim {
	f.lock.Lock()
	defer f.lock.Unlock()
	claim, isKnown := f.claims[format.Name()]
	if isKnown {
		return claim
	}
	claim = format.Sniff(f)
	if claim.Passages != nil {
		claim.Passages = sync.OnceValue(claim.Passages)
	}
	if f.claims == nil {
		f.claims = map[string]Claim{}
	}
	f.claims[format.Name()] = claim
	return claim
}

// Base returns the last element of the path, in lower case.
func (f *File) Base() string { return strings.ToLower(path.Base(f.Path)) }

const (
	headSize  = 1 << 12
	startSize = 1 << 20
)

// Head returns the whole lines among the first few thousand bytes. Most formats show themselves there.
func (f *File) Head() []string {
	lines := text.Start(f.Data, headSize)
	if len(f.Data) > headSize && len(lines) > 0 {
		return lines[:len(lines)-1]
	}
	return lines
}

// Start returns the lines of the first mebibyte, which is as far as a format should look to recognise a file.
func (f *File) Start() []string {
	f.split.Do(func() { f.start = text.Start(f.Data, startSize) })
	return f.start
}

// Mentions reports whether the file has one of the words. That is far quicker than a look at each line.
func (f *File) Mentions(words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return text.Mentions(f.Data, word) })
}

// MentionsSets reports whether the file may have one of iptables' options for ipsets, such as --match-set.
func (f *File) MentionsSets() bool { return f.Mentions("-set") }

func (f *File) endsOpen() bool { return len(f.Data) > 0 && f.Data[len(f.Data)-1] != '\n' }

// IsBinary reports whether the file does not start as text does.
func (f *File) IsBinary() bool { return text.IsBinary(text.Start(f.Data, headSize)) }

// Lines returns all the lines. It fails if the file is concealed, damaged or beyond a limit.
func (f *File) Lines() ([]string, error) {
	if fault := f.Concealment(); fault != nil {
		return nil, fault
	}
	lines, err := text.Read(f.Data)
	if err != nil {
		return nil, model.FileError(f.Name, model.Broken, err.Error(), "")
	}
	return lines, nil
}

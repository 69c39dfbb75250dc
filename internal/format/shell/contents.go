package shell

import (
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

// A command that reads a file depends on those that write it. Installers often write a long configuration and read one
// setting back, as with grep '^port '. That depends only on the commands that may write such a line.

const (
	// startSize is how many letters tell one kind of line from another.
	startSize = 3
	anyLine   = "*"
)

// fileNames returns the names by which passages know a file: its word, and the ends of the paths that the word may stand for.
func (x *examiner) fileNames(word string) (names, patterns []string) {
	plain := strings.Map(func(r rune) rune {
		if strings.ContainsRune(`"'{}`, r) {
			return -1
		}
		return r
	}, word)
	if strings.HasPrefix(plain, "-") || strings.HasPrefix(plain, "/dev/") || !strings.ContainsAny(plain, "$./") && len(plain) < 3 {
		return nil, nil
	}
	names, patterns = []string{contentOf + path.Base(strings.TrimSuffix(plain, "/*"))}, append(patternsOf(word, x.finder.values), plain)
	for _, pattern := range patterns {
		if strings.Contains(pattern, "/") && hasLetter(path.Base(pattern)) {
			names = append(names, contentOf+path.Base(pattern))
		}
	}
	return names, patterns
}

func (x *examiner) read(word string) {
	names, _ := x.fileNames(word)
	x.uses = append(x.uses, names...)
}

func (x *examiner) write(word string) {
	names, patterns := x.fileNames(word)
	x.files = append(x.files, sortedSet(names)...)
	x.firewall = x.firewall || slices.ContainsFunc(patterns, isFirewallFile)
}

// anchored fits a pattern of grep that only finds lines with a certain start.
var anchored = lazy.Regexp(`^["']?\^([a-zA-Z]{3})(?:[^|*?{\\][^|]*)?$`)

// readAll notes the files that a command may read.
func (x *examiner) readAll(words []string) {
	flags, operands := flagsOf(words[1:], "m")
	isFiltered := programOf(words[0]) == "grep" && len(operands) > 0 && anchored().MatchString(operands[0])
	for flag := range flags {
		isFiltered = isFiltered && strings.IndexByte("EPmoqsw", flag) >= 0
	}
	if !isFiltered {
		for _, word := range words {
			x.read(word)
		}
		return
	}
	start := anchored().FindStringSubmatch(operands[0])[1]
	for _, file := range operands[1:] {
		names, _ := x.fileNames(file)
		x.uses = append(x.uses, linesOfFiles(names, []string{start, anyLine})...)
	}
}

// linesOfFiles returns the names for the lines of some files that have one of some starts.
func linesOfFiles(files, starts []string) (names []string) {
	for _, file := range files {
		names = append(names, prefixed(file+" ^", starts)...)
	}
	return names
}

// noteLineStarts finds how the lines start that some code prints, if it has only messages and here-documents.
func (x *examiner) noteLineStarts(code string) {
	x.lineStarts = []string{anyLine}
	_, document, hasDocument := strings.Cut(code, "\n")
	if x.commands != x.messages+x.copies || x.messages == 0 && !hasDocument || len(x.files) == 0 && x.in.sink == nil {
		return
	}
	var starts []string
	for _, line := range slices.AppendSeq(x.lines, strings.Lines(document)) {
		for _, pattern := range patternsOf(strings.TrimLeft(line, "\t"), x.finder.values) {
			for piece := range strings.Lines(pattern) {
				start := piece[:min(len(piece), startSize)]
				if strings.ContainsAny(start, anyText+"%") {
					return
				}
				starts = append(starts, start)
			}
		}
	}
	x.lineStarts = sortedSet(starts)
}

// orderWrites has a command depend only on the earlier writes to a file, where the order of all of them is plain.
func (s *slicer) orderWrites() {
	isOrdered := map[string]bool{}
	for i, p := range s.passages {
		for _, name := range p.Defines {
			soFar, isKnown := isOrdered[name]
			isOrdered[name] = strings.HasPrefix(name, contentOf) && s.runsOnce[i] && (soFar || !isKnown)
		}
	}
	// Each write gets a name of its own, and uses that of the write before.
	latest := map[string]string{}
	for i := range s.passages {
		if !s.runsOnce[i] {
			continue
		}
		p := &s.passages[i]
		for j, name := range p.Uses {
			if isOrdered[name] {
				p.Uses[j] = latest[name]
			}
		}
		for _, name := range p.Defines {
			if isOrdered[name] {
				p.Uses = append(p.Uses, latest[name])
				latest[name] = name + " in " + s.path + " after " + digest(latest[name]+p.Key)
				p.Defines = append(p.Defines, latest[name])
			}
		}
		p.Uses = slices.DeleteFunc(p.Uses, func(name string) bool { return name == "" })
	}
}

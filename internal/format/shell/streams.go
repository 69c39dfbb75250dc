package shell

import (
	"maps"
	"path"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/model"
)

// A stream is a pipe, a here-document or a file in memory. Nothing is ever written elsewhere.
type stream struct {
	// lines end in a newline, and unfinished ones do not yet.
	lines, unfinished []iptables.Line
	// path is that of a file which the script has written to.
	path string
	// isRead marks one that "read" takes lines from.
	isRead bool
	// removed holds the worlds in which the script has deleted the file.
	removed worlds
}

// treeRoot stands for the top of the script's tree among the paths of the host. It lies deep, so that ".." does not lead to those.
const (
	aroundTree = "/.tree/"
	treeRoot   = aroundTree + "1/2/3/4/5/6/7/8/9/top"
)

// write adds text to a stream, which may be nil, in the live worlds.
func (sh *shell) write(s *stream, text string, origin iptables.Origin) {
	if s == nil {
		return
	}
	sh.traces++
	if s.path != "" {
		sh.noteWrite(s.path, text)
	}
	for piece := range strings.Lines(text) {
		sh.step(1 + len(piece)/1000)
		var pieces []iptables.Line
		fresh := sh.live
		s.unfinished = slices.DeleteFunc(s.unfinished, func(l iptables.Line) bool { return l.When == fdd.Empty })
		for i, start := range s.unfinished {
			start.When = sh.And(start.When, sh.live)
			if start.When != fdd.Empty {
				start.Text += piece
				pieces, fresh = append(pieces, start), sh.Minus(fresh, start.When)
				s.unfinished[i].When = sh.Minus(s.unfinished[i].When, sh.live)
			}
		}
		if fresh != fdd.Empty {
			pieces = append(pieces, iptables.Line{Origin: origin, Text: piece, When: fresh})
		}
		for _, l := range pieces {
			var ends bool
			l.Text, ends = strings.CutSuffix(l.Text, "\n")
			if ends {
				s.lines = append(s.lines, l)
			} else {
				s.unfinished = append(s.unfinished, l)
			}
		}
	}
}

// print writes to standard output.
func (sh *shell) print(text string) {
	if out := sh.streams["1"]; out != nil {
		sh.write(out, text, sh.origin())
	} else {
		sh.noteShown(text)
	}
}

// linesOf returns a stream's lines, each with the live worlds that have it.
func (sh *shell) linesOf(s *stream) (lines []iptables.Line) {
	sh.step(len(s.lines) / 20)
	for _, l := range slices.Concat(s.lines, s.unfinished) {
		l.When = sh.And(l.When, sh.live)
		if l.When != fdd.Empty {
			lines = append(lines, l)
		}
	}
	return lines
}

// settled returns a stream's lines once the live worlds agree on them.
func (sh *shell) settled(s *stream) []iptables.Line {
	return slices.DeleteFunc(sh.linesOf(s), func(l iptables.Line) bool { return !sh.narrow(l.When) })
}

// content returns a stream's text, and notes where that comes from.
func (sh *shell) content(s *stream) string {
	var b strings.Builder
	for _, l := range sh.settled(s) {
		b.WriteString(l.Text + "\n")
		sh.bound(b.Len())
		sh.reads = append(append(sh.reads, l.Source), l.Uses...)
	}
	return b.String()
}

// nextLine takes one from a stream.
func (sh *shell) nextLine(s *stream) (line iptables.Line, finished, found bool) {
	s.isRead = true
	for _, lines := range []*[]iptables.Line{&s.lines, &s.unfinished} {
		for len(*lines) > 0 && (*lines)[0].When == fdd.Empty {
			*lines = (*lines)[1:]
		}
		for i, l := range *lines {
			sh.step(min(i, 1))
			if sh.narrow(l.When) {
				(*lines)[i].When = sh.Minus(l.When, sh.live)
				sh.changes++
				sh.linesRead++
				return l, lines == &s.lines, true
			}
		}
	}
	return line, false, false
}

func (sh *shell) absolute(name string) string {
	if !path.IsAbs(name) && (name == "" || !isMark([]rune(name[:min(len(name), 4)])[0])) {
		reads := sh.reads
		name, sh.reads = sh.text("PWD")+"/"+name, reads
	}
	return path.Clean(name)
}

// ofTheKernel fits the paths that no file of a repository stands for.
var ofTheKernel = lazy.Regexp(`^/(proc|sys|dev|run|tmp|var/run|var/lock|var/tmp|(usr/(local/)?)?s?bin)(/|$)`)

// find returns the files of the script's tree that a path or a pattern stands for.
func (sh *shell) find(name string) []string {
	name = sh.absolute(name)
	sh.noteIfUnresolved(name)
	isOutside := strings.HasPrefix(name, aroundTree) && !strings.HasPrefix(name, treeRoot+"/")
	if isOpaque(name) || ofTheKernel().MatchString(name) && !HasName(name) || isOutside {
		return nil
	}
	found, err := sh.options.Find(strings.TrimPrefix(name, treeRoot+"/"))
	if err != nil {
		sh.fail("name the folder that stands for / with --root", err.Error())
	}
	return found
}

// noteIfUnresolved remembers a path with a placeholder in it, since it may stand for a file of the repository.
func (sh *shell) noteIfUnresolved(name string) {
	const most = 1000
	if !isOpaque(name) || len(sh.unresolved) == most {
		return
	}
	pattern := strings.Map(func(r rune) rune {
		if isMark(r) {
			return '*'
		}
		return r
	}, name)
	if !slices.Contains(sh.unresolved, pattern) {
		sh.unresolved = append(sh.unresolved, pattern)
	}
}

// looksLikeFiles tells a pattern for files from an argument such as eth* or *filter.
var looksLikeFiles = lazy.Regexp(`/|\*\.[A-Za-z]|^\*$`)

func (sh *shell) glob(pattern string) (names []string) {
	if !looksLikeFiles().MatchString(pattern) {
		return []string{pattern}
	}
	for _, file := range sh.find(pattern) {
		if name := path.Join(treeRoot, file); path.IsAbs(pattern) {
			names = append(names, name)
		} else {
			names = append(names, strings.TrimPrefix(name, sh.absolute(".")+"/"))
		}
	}
	if absolute := sh.absolute(pattern); names == nil && !strings.HasPrefix(absolute, aroundTree) {
		if dir, _ := path.Split(absolute[:strings.IndexAny(absolute+"*", "*?")]); dir != "" {
			return []string{dir + sh.unknown("ls "+absolute)}
		}
	}
	if names == nil {
		return []string{pattern}
	}
	return names
}

// file returns one of the script's tree, or the zero File.
func (sh *shell) file(name string) (file model.File, inTree string) {
	found := sh.find(globEscaper.Replace(name))
	if len(found) == 0 {
		return file, ""
	}
	file, err := sh.options.Read(found[0])
	if err != nil {
		panic(fault{err})
	}
	return file, found[0]
}

var (
	globEscaper = strings.NewReplacer("*", `\*`, "?", `\?`, "[", `\[`)
	unescaped   = lazy.Regexp(`\\(.)`)
)

// open returns a copy of a file that the script has written or that its tree has, or nil.
func (sh *shell) open(name string) *stream {
	if written := sh.files[sh.absolute(name)]; written != nil {
		return &stream{lines: slices.Clone(written.lines), unfinished: slices.Clone(written.unfinished), path: written.path, removed: written.removed}
	} else if name == "/dev/null" {
		return &stream{}
	} else if name == "/dev/stdin" || name == "-" {
		return sh.streams["0"]
	}
	file, inTree := sh.file(name)
	if inTree == "" {
		return nil
	}
	s := &stream{}
	for _, source := range file.Sources() {
		sh.refuseMarks(source)
		s.lines = append(s.lines, iptables.Line{Origin: iptables.Origin{Source: source}, Text: source.Text, When: sh.live})
	}
	if last := len(s.lines) - 1; file.EndsOpen && last >= 0 {
		s.lines, s.unfinished = s.lines[:last:last], s.lines[last:]
	}
	return s
}

// input returns a file, or one line that stands for all that it has on the host.
func (sh *shell) input(name string) *stream {
	if s := sh.open(name); s != nil {
		return s
	}
	return sh.unknownStream("cat " + name)
}

func (sh *shell) unknownStream(command string) *stream {
	s := &stream{}
	sh.write(s, sh.unknown(command)+"\n", sh.origin())
	return s
}

// output returns the stream that writes to a file.
func (sh *shell) output(name string, appends bool) *stream {
	switch name = sh.absolute(name); name {
	case "/dev/stdout":
		return sh.streams["1"]
	case "/dev/null", "/dev/stderr", "/dev/tty", "/dev/console":
		return nil
	}
	sh.traces++
	s := sh.files[name]
	if s == nil {
		s = &stream{}
		if appends && !ofTheKernel().MatchString(name) {
			s = sh.input(name)
		}
		s.path, sh.files[name] = name, s
	}
	s.removed = sh.Minus(s.removed, sh.live)
	for _, lines := range [][]iptables.Line{s.lines, s.unfinished} {
		for i := 0; !appends && i < len(lines); i++ {
			lines[i].When = sh.Minus(lines[i].When, sh.live)
		}
	}
	return s
}

func (sh *shell) redirected(redirections []*syntax.Redirect, run func()) {
	if len(redirections) == 0 {
		run()
		return
	}
	sh.each(func() {
		outer := sh.streams
		sh.streams = maps.Clone(outer)
		for _, r := range redirections {
			sh.redirect(r)
		}
		run()
		if !sh.keepsStreams {
			sh.streams = outer
		}
		sh.keepsStreams = false
	})
}

func (sh *shell) redirect(r *syntax.Redirect) {
	descriptor := "1"
	if r.N != nil {
		descriptor = r.N.Value
	} else if r.Op.String()[0] == '<' {
		descriptor = "0"
	}
	switch r.Op {
	case syntax.Hdoc, syntax.DashHdoc:
		sh.streams[descriptor] = sh.hereDocument(r)
	case syntax.WordHdoc:
		sh.streams[descriptor] = &stream{}
		text := sh.literal(r.Word) + "\n"
		origins := originsOf(sh.origins(r))
		for line := range strings.Lines(text) {
			sh.write(sh.streams[descriptor], line, iptables.Origin{Source: sh.at, Uses: origins(strings.TrimSpace(line))})
		}
	case syntax.RdrIn, syntax.RdrInOut:
		sh.streams[descriptor] = sh.input(sh.literal(r.Word))
	case syntax.DplIn, syntax.DplOut:
		sh.streams[descriptor] = sh.streams[sh.literal(r.Word)]
	default:
		sh.streams[descriptor] = sh.output(sh.literal(r.Word), r.Op == syntax.AppOut || r.Op == syntax.AppAll)
	}
}

// hereDocument expands each line by itself, so that each has its own place in reports.
func (sh *shell) hereDocument(r *syntax.Redirect) *stream {
	s, quoted := &stream{}, r.Word.Lit() == "" || strings.Contains(r.Word.Lit(), `\`)
	if r.Hdoc == nil {
		return s
	}
	var parts []syntax.WordPart
	number := r.Hdoc.Pos().Line()
	flush := func() {
		text, reads := "", sh.reads
		sh.reads = nil
		if quoted {
			text = (&syntax.Word{Parts: parts}).Lit()
		} else {
			text = expanded(sh, func(c *expand.Config) (string, error) {
				return expand.Document(c, sh.prepared(&syntax.Word{Parts: parts}))
			})
		}
		if r.Op == syntax.DashHdoc {
			text = strings.TrimLeft(text, "\t")
		}
		origin := sh.origin()
		origin.Source = sh.script.line(number)
		sh.write(s, text, origin)
		parts, sh.reads = nil, reads
	}
	for _, part := range r.Hdoc.Parts {
		literal, isLiteral := part.(*syntax.Lit)
		if !isLiteral {
			parts = append(parts, part)
			continue
		}
		at := literal.Pos().Line()
		for piece := range strings.Lines(literal.Value) {
			parts = append(parts, &syntax.Lit{Value: piece})
			if strings.HasSuffix(piece, "\n") {
				flush()
				at++
				number = at
			}
		}
	}
	flush()
	return s
}

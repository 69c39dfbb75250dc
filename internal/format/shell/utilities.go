package shell

import (
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/expand"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/iptables"
)

// utility carries out a common program in its common forms, and reports whether it could. Otherwise what that prints is unknown.
func (sh *shell) utility(name string, args []string) bool {
	line := func(text string) bool {
		sh.print(text + "\n")
		sh.setCode("0")
		return true
	}
	_, operands := flagsOf(args, "")
	switch isPlain := len(operands) == 1 && !isOpaque(operands[0]); {
	case name == "echo":
		sh.echo(args)
		return true
	case name == "printf" && len(args) > 0:
		return sh.printf(args)
	// The script is taken to run as root, on a host that has the firewall's programs.
	case name == "id" && slices.Equal(args, []string{"-u"}):
		return line("0")
	case name == "whoami", name == "id" && slices.Equal(args, []string{"-un"}):
		return line("root")
	case (name == "which" || name == "type") && isPlain:
		if line("/usr/sbin/" + path.Base(operands[0])); !programPattern().MatchString(path.Base(operands[0])) && len(sh.functions[operands[0]]) == 0 {
			sh.setDoubt("which " + operands[0])
		}
		return true
	case name == "pwd":
		return line(sh.text("PWD"))
	case name == "dirname" && isPlain:
		return line(path.Dir(strings.TrimSuffix(operands[0], "/")))
	case name == "basename" && len(args) > 0 && len(operands) == len(args) && !isOpaque(operands[0]):
		return line(strings.TrimSuffix(path.Base(operands[0]), strings.Join(operands[1:], "")))
	case (name == "readlink" || name == "realpath") && isPlain && strings.HasPrefix(sh.absolute(operands[0]), treeRoot):
		return line(sh.absolute(operands[0]))
	case name == "mktemp":
		file := "/tmp/tmp." + strconv.Itoa(len(sh.files))
		sh.output(file, false)
		return line(file)
	case slices.Contains([]string{"cp", "mv", "install", "ln"}, name):
		_, operands = flagsOf(args, "mog")
		return len(operands) == 2 && sh.copy(operands[0], operands[1])
	case name == "rm":
		sh.remove(operands)
		return false // It may also remove files of the host.
	case name == "ls" && (len(args) == 1 || len(args) == 2 && args[0] == "-1") && isPlain:
		return sh.listFolder(operands[0])
	case name == "seq":
		return sh.seq(args)
	}
	return sh.filter(name, args)
}

func (sh *shell) copy(from, to string) bool {
	in := sh.open(from)
	if in == nil {
		return false
	} else if strings.HasSuffix(to, "/") {
		to += path.Base(from)
	}
	sh.writeLines(sh.output(to, false), sh.linesOf(in), in.unfinished)
	sh.setCode("0")
	return true
}

// remove empties the files that the script has written.
func (sh *shell) remove(files []string) {
	for _, file := range files {
		if sh.files[sh.absolute(file)] == nil {
			continue
		}
		removed := sh.output(file, false)
		removed.removed = sh.Or(removed.removed, sh.live)
	}
}

// listFolder prints the names in a folder of the script's tree, if it has only files.
func (sh *shell) listFolder(folder string) bool {
	pattern := globEscaper.Replace(folder) + "/*"
	files := sh.find(pattern)
	isWritten := func(file string) bool { return path.Dir(file) == sh.absolute(folder) }
	if len(files) == 0 || len(sh.find(pattern+"/*")) > 0 || slices.ContainsFunc(slices.Collect(maps.Keys(sh.files)), isWritten) {
		return false
	}
	for _, file := range files {
		if name := path.Base(file); !strings.HasPrefix(name, ".") {
			sh.print(name + "\n")
		}
	}
	sh.setCode("0")
	return true
}

// writeLines ends each line but those that come from an unfinished one.
func (sh *shell) writeLines(out *stream, lines, unfinished []iptables.Line) {
	for i, l := range lines {
		end := "\n"
		// One command may make several lines, of which only the last can be unfinished.
		isLastOfItsSource := i+1 == len(lines) || lines[i+1].Source != l.Source
		if isLastOfItsSource && slices.ContainsFunc(unfinished, func(open iptables.Line) bool { return open.Source == l.Source && sh.Overlaps(open.When, l.When) }) {
			end = ""
		}
		sh.in(l.When, func() { sh.write(out, l.Text+end, l.Origin) })
	}
}

func (sh *shell) format(format string, args []string) (text string, used int) {
	text = expanded(sh, func(c *expand.Config) (s string, err error) {
		s, used, err = expand.Format(c, format, args)
		return s, err
	})
	return text, used
}

func (sh *shell) echo(args []string) {
	flags := ""
	for len(args) > 0 && len(args[0]) > 1 && args[0][0] == '-' && strings.Trim(args[0][1:], "neE") == "" {
		flags, args = flags+args[0], args[1:]
	}
	text := strings.Join(args, " ")
	if sh.streams["1"] != nil && strings.Contains(text, `\`) && (strings.Contains(flags, "e") || sh.hasOption(echoEscapes) != fdd.Empty) {
		text, _ = sh.format("%b", []string{text})
	}
	sh.print(text + map[bool]string{false: "\n"}[strings.Contains(flags, "n")])
	sh.setCode("0")
}

// computes fits the formats that would make 0 of a placeholder, cut it, or take more room than any rule needs.
var computes = lazy.Regexp(`%[-+ #0-9]*[^-+ #0-9sb%]|%[-+ #]*\d{5}`)

func (sh *shell) printf(args []string) bool {
	flags, args := flagsOf(args, "v")
	if sh.setCode("0"); len(args) == 0 || sh.streams["1"] == nil && !has(flags, 'v') {
		sh.print(strings.Join(args, " "))
		return true
	}
	format, rest, text := args[0], args[1:], ""
	if odd := computes().FindString(format); odd != "" && (slices.ContainsFunc(rest, isOpaque) || !strings.ContainsAny(odd[len(odd)-1:], "diouxc")) {
		text, format, rest = sh.unknown("printf "+strings.Join(args, " ")), "", nil
	}
	for more := true; more && len(text) <= maxLength; {
		piece, used := sh.format(format, append([]string{}, rest...))
		text, rest, more = text+piece, rest[used:], used > 0 && used < len(rest)
	}
	if has(flags, 'v') {
		sh.assign(flags['v'], scalar(text), append(slices.Clone(sh.reads), sh.at))
	} else {
		sh.print(text)
	}
	return true
}

func (sh *shell) seq(args []string) bool {
	numbers := make([]int, len(args))
	for i, arg := range args {
		n, err := strconv.ParseInt(arg, 10, 32)
		if numbers[i] = int(n); err != nil || len(args) > 3 {
			return false
		}
	}
	if len(numbers) == 0 || len(numbers) == 3 && numbers[1] == 0 {
		return false
	}
	first, step, last := 1, 1, numbers[len(numbers)-1]
	if len(numbers) > 1 {
		first = numbers[0]
	}
	if len(numbers) == 3 {
		step = numbers[1]
	}
	for n := first; (last-n)*step >= 0; n += step {
		sh.step(1)
		sh.print(strconv.Itoa(n) + "\n")
	}
	sh.setCode("0")
	return true
}

package shell

import (
	"maps"
	"path"
	"regexp"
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
	sh.writeLines(sh.output(to, false), sh.linesOf(in))
	sh.setCode("0")
	return true
}

func (sh *shell) writeLines(out *stream, lines []iptables.Line) {
	for _, l := range lines {
		sh.in(l.When, func() { sh.write(out, l.Text+"\n", l.Origin) })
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

// A lineFilter turns all the lines of a program's input into those of its output. They keep their places.
type lineFilter func([]iptables.Line) []iptables.Line

// byLine returns the filter that changes or drops each line by itself.
func byLine(change func(string) (string, bool)) lineFilter {
	return func(lines []iptables.Line) (kept []iptables.Line) {
		for _, l := range lines {
			var keep bool
			if l.Text, keep = change(l.Text); keep {
				kept = append(kept, l)
			}
		}
		return kept
	}
}

// filter carries out a program that lists of addresses are usually read through.
func (sh *shell) filter(name string, args []string) bool {
	flags, files := flagsOf(args, map[string]string{"grep": "e", "egrep": "e", "sed": "e", "cut": "df"}[name])
	known := func(letters string) bool {
		return !slices.ContainsFunc(slices.Collect(maps.Keys(flags)), func(flag byte) bool { return strings.IndexByte(letters, flag) < 0 })
	}
	program, repeated := flags['e'], slices.Index(args, "-e") >= 0 && slices.Contains(args[slices.Index(args, "-e")+1:], "-e")
	if takesOne := slices.Contains([]string{"grep", "egrep", "sed", "awk"}, name); takesOne && !has(flags, 'e') && len(files) > 0 {
		program, files = files[0], files[1:]
	}
	var apply lineFilter
	var copies []string
	switch {
	case repeated || isOpaque(program):
	case name == "cat" && known(""):
		apply = slices.Clone
	case name == "tee" && known("a"):
		apply, copies, files = slices.Clone, files, nil
	case (name == "grep" || name == "egrep") && known("eEFvqixsh") && (len(files) < 2 || has(flags, 'h')):
		apply = grep(program, flags, name == "egrep")
	case name == "sed" && known("eEr"):
		apply = sh.sed(program, has(flags, 'E') || has(flags, 'r'))
	case name == "awk" && known(""):
		apply = awk(program)
	case name == "cut" && known("df") && len(flags['d']) == 1:
		apply = cut(flags['d'], flags['f'])
	case name == "tr" && known("d"):
		apply, files = tr(files, has(flags, 'd')), nil
	case name == "sort" && known("u"), name == "uniq" && known(""):
		apply = func(lines []iptables.Line) []iptables.Line {
			if name == "sort" {
				slices.SortStableFunc(lines, func(a, b iptables.Line) int { return strings.Compare(a.Text, b.Text) })
			}
			return slices.CompactFunc(lines, func(a, b iptables.Line) bool { return a.Text == b.Text && (name == "uniq" || has(flags, 'u')) })
		}
	}
	if apply == nil || len(files) == 0 && sh.streams["0"] == nil || slices.ContainsFunc(files, func(file string) bool { return len(file) > 1 && file[0] == '-' }) {
		return false
	}
	passesAll := name == "cat" || name == "tee"
	var lines []iptables.Line
	for _, file := range map[bool][]string{true: {"-"}, false: files}[len(files) == 0] {
		if in := sh.open(file); in == nil && !passesAll {
			return false
		} else if passesAll {
			lines = append(lines, sh.linesOf(sh.input(file))...)
		} else {
			lines = append(lines, sh.settled(in)...)
		}
	}
	if !passesAll && slices.ContainsFunc(lines, func(l iptables.Line) bool { return isOpaque(l.Text) }) {
		return false
	}
	lines = apply(lines)
	if out := sh.streams["1"]; out != nil && !has(flags, 'q') {
		sh.writeLines(out, lines)
	} else if !has(flags, 'q') && len(copies) == 0 {
		for _, l := range lines {
			sh.noteShown(l.Text)
		}
	}
	for _, file := range copies {
		sh.writeLines(sh.output(file, has(flags, 'a')), lines)
	}
	sh.setResult(len(lines) > 0 || !strings.HasSuffix(name, "grep"))
	return true
}

var basicOperator = lazy.Regexp(`\[[^]]*\]+|\\?[+?|(){}]|\\.`)

// compile returns nil for an expression that Go does not have.
func compile(expression string, extended bool) *regexp.Regexp {
	if !extended {
		expression = basicOperator().ReplaceAllStringFunc(expression, func(found string) string {
			if last := found[len(found)-1:]; len(found) > 2 || !strings.Contains("+?|(){}", last) {
				return found
			} else if len(found) == 2 {
				return last
			}
			return `\` + found
		})
	}
	compiled, err := regexp.Compile(expression)
	if err != nil || strings.Contains(expression, `\<`) || strings.Contains(expression, `\>`) || strings.Contains(expression, `\d`) || strings.Contains(expression, "\n") {
		return nil
	}
	compiled.Longest()
	return compiled
}

func grep(expression string, flags map[byte]string, extended bool) lineFilter {
	if extended = extended || has(flags, 'E') || has(flags, 'F'); has(flags, 'F') {
		expression = regexp.QuoteMeta(expression)
	}
	compiled := compile(expression, extended)
	if compiled == nil {
		return nil
	} else if has(flags, 'x') {
		compiled = regexp.MustCompile("^(?:" + compiled.String() + ")$")
	}
	if has(flags, 'i') {
		compiled = regexp.MustCompile("(?i)" + compiled.String())
	}
	return byLine(func(line string) (string, bool) { return line, compiled.MatchString(line) != has(flags, 'v') })
}

var sedCommand = lazy.Regexp(`^\s*(?:/([^/]+)/d|s/([^/]+)/([^/\\&]*)/(g?))\s*(?:;|$)`)

// sed knows /RE/d, and s/RE/TEXT/ with a plain text.
func (sh *shell) sed(program string, extended bool) lineFilter {
	if strings.TrimSpace(program) == "" {
		return slices.Clone
	}
	parts := sedCommand().FindStringSubmatch(program)
	if parts == nil {
		return nil
	}
	compiled, rest := compile(parts[1]+parts[2], extended), sh.sed(program[len(parts[0]):], extended)
	if compiled == nil || rest == nil {
		return nil
	}
	first := byLine(func(line string) (string, bool) {
		at := compiled.FindStringIndex(line)
		switch {
		case at == nil || parts[1] != "":
			return line, at == nil
		case parts[4] == "g":
			added := 0
			return compiled.ReplaceAllStringFunc(line, func(string) string {
				added += len(parts[3])
				sh.bound(added)
				return parts[3]
			}), true
		}
		return line[:at[0]] + parts[3] + line[at[1]:], true
	})
	return func(lines []iptables.Line) []iptables.Line { return rest(first(lines)) }
}

var printsField = lazy.Regexp(`^\s*\{\s*print \$([1-9])\s*;?\s*\}\s*$`)

// awk knows { print $N }.
func awk(program string) lineFilter {
	parts := printsField().FindStringSubmatch(program)
	if parts == nil {
		return nil
	}
	return byLine(func(line string) (string, bool) {
		fields := strings.Fields(line)
		return append(fields[min(int(parts[1][0]-'1'), len(fields)):], "")[0], true
	})
}

func cut(delimiter, field string) lineFilter {
	number, err := strconv.Atoi(field)
	if err != nil || number < 1 {
		return nil
	}
	return byLine(func(line string) (string, bool) {
		if fields := strings.Split(line, delimiter); len(fields) > 1 {
			line = append(fields[min(number-1, len(fields)):], "")[0]
		}
		return line, true
	})
}

// tr knows one character for another, and the deletion of one.
func tr(sets []string, deletes bool) lineFilter {
	if deletes {
		sets = append(slices.Clone(sets), "")
	}
	if len(sets) != 2 {
		return nil
	}
	unescape := strings.NewReplacer(`\n`, "\n", `\r`, "\r", `\t`, "\t").Replace
	from, to := unescape(sets[0]), unescape(sets[1])
	if len(from) != 1 || from == "\n" || len(to) > 1 {
		return nil
	}
	return byLine(func(line string) (string, bool) { return strings.ReplaceAll(line, from, to), true })
}

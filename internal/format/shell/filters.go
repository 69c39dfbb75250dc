package shell

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/iptables"
)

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
	if name == "sed" && repeated {
		program, repeated = strings.Join(valuesOf("-e", args), ";"), false
	}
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
	var lines, unfinished []iptables.Line
	for _, file := range map[bool][]string{true: {"-"}, false: files}[len(files) == 0] {
		in := sh.open(file)
		switch {
		case in == nil && !passesAll:
			return false
		case passesAll:
			in = sh.input(file)
			lines, unfinished = append(lines, sh.linesOf(in)...), append(unfinished, in.unfinished...)
		case name == "sed" || name == "tr": // The other filters end the last line.
			lines, unfinished = append(lines, sh.settled(in)...), in.unfinished
		default:
			lines = append(lines, sh.settled(in)...)
		}
	}
	if !passesAll && slices.ContainsFunc(lines, func(l iptables.Line) bool { return isOpaque(l.Text) }) {
		return false
	}
	lines = apply(lines)
	if out := sh.streams["1"]; out != nil && !has(flags, 'q') {
		sh.writeLines(out, lines, unfinished)
	} else if !has(flags, 'q') && len(copies) == 0 {
		for _, l := range lines {
			sh.noteShown(l.Text)
		}
	}
	for _, file := range copies {
		sh.writeLines(sh.output(file, has(flags, 'a')), lines, unfinished)
	}
	sh.setResult(len(lines) > 0 || !strings.HasSuffix(name, "grep"))
	return true
}

// valuesOf returns the arguments that follow each use of an option.
func valuesOf(option string, args []string) (values []string) {
	for i := 1; i < len(args); i++ {
		if args[i-1] == option {
			values = append(values, args[i])
		}
	}
	return values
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

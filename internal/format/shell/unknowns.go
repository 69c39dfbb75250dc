package shell

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
)

// A placeholder is a value that only the host knows. Within values it is one character for private
// use, its mark, so that no splitting or quoting can take it apart.
type placeholder struct {
	kind placeholderKind
	text string // the name of a variable, or the command that gives the value
}

type placeholderKind uint8

const (
	unsetVariable placeholderKind = iota
	output
	failure // a status of which no more is known than that it is not 0
)

const firstMark, lastMark = 0xf0000, 0x10fffd

func isMark(r rune) bool { return r >= firstMark }

// isOpaque reports whether a value has a placeholder in it.
func isOpaque(value string) bool {
	return (strings.IndexByte(value, 0xf3) >= 0 || strings.IndexByte(value, 0xf4) >= 0) && strings.ContainsFunc(value, isMark)
}

func (sh *shell) refuseMarks(source model.Source) {
	if isOpaque(source.Text) {
		sh.check(source.Fault(strings.IndexFunc(source.Text, isMark), "this character is for private use, and cannot be read",
			"remove it"))
	}
}

func (sh *shell) mark(kind placeholderKind, text string) string {
	p := placeholder{kind, abridged(sh.readable(text))}
	if sh.marks[p] == "" {
		if len(sh.placeholders) > lastMark-firstMark {
			sh.giveUp("give them values with --var", "the script has too many unknown values")
		}
		sh.marks[p], sh.placeholders = string(rune(firstMark+len(sh.placeholders))), append(sh.placeholders, p)
	}
	return sh.marks[p]
}

func (sh *shell) unsetMark(name string) string { return sh.mark(unsetVariable, name) }

// unknown returns the value that a command gives: a placeholder, unless that has been given a value.
func (sh *shell) unknown(command string) string {
	mark := sh.mark(output, command)
	if len(sh.options.Vars) == 0 {
		return mark
	}
	if value, given := sh.options.Vars[sh.spelled(mark)]; given {
		return value
	}
	return mark
}

// abridged keeps a text short, which could otherwise double with each use, and still tells it from others.
func abridged(text string) string {
	const longest = 200
	if len(text) <= longest {
		return text
	}
	return strings.ToValidUTF8(text[:longest-20], "") + "…" + digest(text)
}

func digest(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text)))[:16] }

// placeholderOf returns the placeholder that a value consists of, if it is just one.
func (sh *shell) placeholderOf(value string) (placeholder, bool) {
	r, size := utf8.DecodeRuneInString(value)
	if size != len(value) || !isMark(r) || int(r-firstMark) >= len(sh.placeholders) {
		return placeholder{}, false
	}
	return sh.placeholders[r-firstMark], true
}

func (sh *shell) is(kind placeholderKind, value string) bool {
	p, ok := sh.placeholderOf(value)
	return ok && p.kind == kind
}

func (sh *shell) unmarked(value string, command func(string) string) string {
	value = strings.ReplaceAll(strings.ReplaceAll(value, treeRoot+"/", ""), treeRoot, ".")
	if !isOpaque(value) {
		return value
	}
	var b strings.Builder
	for _, r := range value {
		switch p, ok := sh.placeholderOf(string(r)); {
		case !ok:
			b.WriteRune(r)
		case p.kind == unsetVariable:
			b.WriteString("${" + p.text + "}")
		default:
			b.WriteString("$(" + command(p.text) + ")")
		}
	}
	return b.String()
}

// readable returns a value with its placeholders written out for people.
func (sh *shell) readable(value string) string {
	return sh.withoutSecrets(sh.unmarked(value, func(command string) string { return command }))
}

var special = lazy.Regexp(`[^\w.|-]+`)

// spelled returns a value with each placeholder as a word that the readers of rules take for one.
func (sh *shell) spelled(value string) string {
	return sh.unmarked(value, func(command string) string {
		const longest = 48
		word := special().ReplaceAllString(command, "_")
		if word == command && len(word) <= longest {
			return word
		}
		return strings.Trim(strings.ReplaceAll(word[:min(len(word), longest)], "_|_", "|"), "_") + "~" + digest(command)[:12]
	})
}

// ask returns the worlds in which a command succeeds, as a condition decides.
func (sh *shell) ask(command string) worlds {
	sh.asks++
	command = abridged(sh.readable(command))
	if _, known := sh.asked[command]; !known {
		sh.conditions = append(sh.conditions, &model.Condition{
			Name: nameOfCondition(command),
			Text: "`" + command + "`", Phrases: [2]string{"fails", "succeeds"}, Ordinary: ordinaryStatus(command),
		})
		sh.askedAt = append(sh.askedAt, sh.at)
		sh.asked[command] = sh.Between(sh.AddField(fdd.Field{Name: command, Max: 1}), 1, 1)
	}
	return sh.asked[command]
}

func nameOfCondition(command string) string {
	return model.Name("shell", model.Argument{Values: strings.Split(command, " ")})
}

// each runs a command once for each set of live worlds in which all that it reads is the same.
// It finds those sets as it goes: where they differ, reading narrows the live worlds to the first.
func (sh *shell) each(run func()) {
	chosen, reads, substituted, at, after := sh.chosen, sh.reads, sh.substituted, sh.at, fdd.Empty
	sh.substituted = nil
	for rest, runs := sh.live, 0; rest != fdd.Empty; runs++ {
		sh.live, sh.chosen, sh.reads, sh.at = rest, rest, nil, at
		sh.step(1)
		nodes := sh.Size()
		run()
		sh.chargeRun(runs, sh.Size()-nodes)
		rest, after = sh.Minus(rest, sh.chosen), sh.Or(after, sh.live)
	}
	// Whoever asked for this command depends on what it has read.
	if sh.tested > 0 {
		reads = append(reads, sh.reads...)
	}
	sh.live, sh.chosen, sh.reads, sh.substituted = after, chosen, reads, substituted
}

// narrow leaves only the live worlds among some, unless there is none. It reports whether there was one.
func (sh *shell) narrow(to worlds) bool {
	if !sh.Overlaps(sh.live, to) {
		return false
	}
	sh.live, sh.chosen = sh.And(sh.live, to), sh.And(sh.chosen, to)
	return true
}

// asksQuestion fits the commands that are run for their answer, so that neither answer is the ordinary one.
var asksQuestion = lazy.Regexp(`^(\[|\(\(|test |which )|\b[ef]?grep |\b(is-active|status|pidof|pgrep)\b`)

func ordinaryStatus(command string) []model.Range {
	if asksQuestion().MatchString(command) {
		return nil
	}
	return model.Yes
}

package formattest

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing/fstest"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// A Unit is a ruleset's files by path, for the conformance check. Sets names the file with its ipsets, if it has one.
type Unit struct {
	Files      map[string]string
	Main, Sets string
}

// A ReadFunc reads a unit's main file, with all that package load does around a reader.
type ReadFunc func(context.Context, *format.File, format.Surroundings) (*model.Ruleset, error)

// A Conformance checks that a reader drops nothing: for each token that its ledger does not call inert, some change to the
// token changes the model or the asides, unless every change is an error.
type Conformance struct {
	Read ReadFunc
	// PerContext bounds how often a token is tried after the same word. Tokens that differ only in their digits count as one.
	PerContext int
	// Synonyms has lists of words that are not put in each other's place.
	Synonyms [][]string
	// Tried counts the tokens that were changed, and Inert those that the ledger excused.
	Tried, Inert int

	seen map[[2]string]int
	// siblings has, for each word, the words that follow it somewhere.
	siblings map[string][]string
}

// A Drop is a token whose changes go unnoticed.
type Drop struct {
	model.Source
	Token, Mutant string
}

func (d Drop) String() string {
	return fmt.Sprintf("%s: nothing notices if %q becomes %q in: %.200s", d.Position(), d.Token, d.Mutant, strings.TrimSpace(d.Text))
}

// tokenPattern fits a word, a number, an address, an option, or a negation.
var tokenPattern = regexp.MustCompile(`[[:xdigit:]]*:[[:xdigit:]:]*:[[:xdigit:].]*|-{0,2}[A-Za-z_][\w-]*|\d[\w.]*|!=?`)

// A token is a piece of a file, with the word before it.
type token struct {
	at         model.Source
	from, to   int
	text, last string
}

func tokensOf(name, content string) (tokens []token) {
	for i, line := range strings.Split(content, "\n") {
		last := ""
		for _, found := range tokenPattern.FindAllStringIndex(line, -1) {
			text := line[found[0]:found[1]]
			tokens = append(tokens, token{model.Source{File: name, Line: i + 1, Text: line}, found[0], found[1], text, last})
			last = shapeOf(text)
		}
	}
	return tokens
}

var digits = regexp.MustCompile(`\d+`)

func shapeOf(text string) string { return digits.ReplaceAllString(text, "0") }

// Learn takes from a unit the words that may replace others.
func (c *Conformance) Learn(u Unit) {
	const most = 8
	if c.siblings == nil {
		c.siblings, c.seen = map[string][]string{}, map[[2]string]int{}
	}
	for _, name := range slices.Sorted(maps.Keys(u.Files)) {
		for _, t := range tokensOf(name, u.Files[name]) {
			if known := c.siblings[t.last]; t.last != "" && len(known) < most && !slices.Contains(known, t.text) {
				c.siblings[t.last] = append(known, t.text)
			}
		}
	}
}

// Check returns the tokens of a unit that are dropped. It fails if the unit cannot be read as it is.
func (c *Conformance) Check(u Unit) (drops []Drop, err error) {
	c.Learn(u)
	marks := ledger.New()
	original, err := c.digest(u, marks)
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(u.Files)) {
		for _, t := range tokensOf(name, u.Files[name]) {
			context := [2]string{t.last, shapeOf(t.text)}
			if mark, _ := marks.At(t.at, t.to-1); mark == ledger.Inert {
				c.Inert++
			} else if c.seen[context]++; c.seen[context] <= c.PerContext {
				c.Tried++
				drops = append(drops, c.try(u, t, original)...)
			}
		}
	}
	return drops, nil
}

// try returns the token as a drop if it can be changed without an error, and no such change is noticed.
func (c *Conformance) try(u Unit, t token, original string) (drops []Drop) {
	lines, mutant := strings.Split(u.Files[t.at.File], "\n"), u
	mutant.Files = maps.Clone(u.Files)
	for _, text := range c.mutantsOf(t) {
		lines[t.at.Line-1] = t.at.Text[:t.from] + text + t.at.Text[t.to:]
		mutant.Files[t.at.File] = strings.Join(lines, "\n")
		if digest, err := c.digest(mutant, ledger.New()); err == nil && digest != original {
			return nil
		} else if err == nil && drops == nil {
			drops = []Drop{{t.at, t.text, text}}
		}
	}
	return drops
}

// mutantsOf returns the texts to put in a token's place: other numbers, nothing, another name, and the words that follow the same word.
func (c *Conformance) mutantsOf(t token) (mutants []string) {
	for _, found := range digits.FindAllStringIndex(t.text, -1) {
		n, _ := strconv.Atoi(t.text[found[0]:found[1]])
		for _, other := range []int{n + 1, max(n-1, 0), n ^ 128, n / 2} {
			mutants = append(mutants, t.text[:found[0]]+strconv.Itoa(other)+t.text[found[1]:])
		}
	}
	// Only the start of a network of IPv6 may count.
	if _, rest, isIPv6 := strings.Cut(t.text, ":"); isIPv6 {
		mutants = append(mutants, "8000:"+rest)
	}
	mutants = slices.Concat(mutants, []string{"", t.text + "x"}, c.siblings[t.last])
	return slices.DeleteFunc(mutants, func(text string) bool {
		hasBoth := func(words []string) bool { return slices.Contains(words, text) && slices.Contains(words, t.text) }
		return text == t.text || slices.ContainsFunc(c.Synonyms, hasBoth)
	})
}

func (c *Conformance) digest(u Unit, marks *ledger.Ledger) (string, error) {
	files := fstest.MapFS{}
	for name, content := range u.Files {
		files[name] = &fstest.MapFile{Data: []byte(content)}
	}
	surroundings := format.Surroundings{Files: files, Path: u.Main, Ledger: marks}
	if u.Sets != "" {
		surroundings.Sets = []*format.File{File(u.Sets, u.Files[u.Sets])}
	}
	r, err := c.Read(context.Background(), File(u.Main, u.Files[u.Main]), surroundings)
	if err != nil {
		return "", err
	}
	return digestOf(r), nil
}

// digestOf spells all that a comparison can see of a ruleset, and the names of its tables, chains and sets.
func digestOf(r *model.Ruleset) string {
	var b strings.Builder
	key := func(e model.Expr) string {
		if e == nil {
			return ""
		}
		return model.Key(e)
	}
	fmt.Fprintln(&b, r.Families, r.Fields, key(r.Domain))
	for _, t := range r.Tables {
		for _, c := range t.Chains {
			fmt.Fprintln(&b, t.Family, t.Name, c.Name, c.Policy, c.LacksPolicy(), c.IsShared)
			if c.Base != nil {
				fmt.Fprintln(&b, c.Base.Point, c.Base.Priority, c.Base.Kind, c.Base.Order, key(c.Base.Devices))
			}
			for _, rule := range c.Rules {
				writeRule(&b, rule)
			}
		}
		fmt.Fprintln(&b, t.Family, t.Name)
	}
	for _, l := range r.Lists {
		fmt.Fprintln(&b, l.Name, l.Family, l.Uses, l.Parts)
	}
	var sets []string
	for _, set := range r.Sets {
		sets = append(sets, set.Name)
	}
	fmt.Fprintln(&b, slices.Sorted(slices.Values(sets)))
	for _, aside := range r.Asides {
		fmt.Fprintln(&b, aside.Topic, aside.Subject, aside.Key)
	}
	if m := r.Machine; m != nil {
		for _, l := range m.Lookups {
			fmt.Fprintln(&b, key(l.Own), key(l.Stored), l.Equal, l.Tag)
		}
		for _, s := range m.Steps {
			fmt.Fprintln(&b, key(s.Test), s.Verdict, s.Insert, s.Remove, s.Lifetime)
		}
	}
	return b.String()
}

func writeRule(b *strings.Builder, rule *model.Rule) {
	fmt.Fprint(b, rule.Key(), rule.Leads)
	if rule.Target != nil {
		b.WriteString(rule.Target.Name)
	}
	for _, m := range rule.Members() {
		b.WriteString(m.Digest())
	}
	b.WriteByte('\n')
}

// CheckUnread is the conformance check for a format that is only recognised. The file must be a firewall's through and
// through, and each token of it counts if a change to it would be named as not checked.
func CheckUnread(f format.Format, path, content string) (drops []Drop) {
	lines := strings.Split(content, "\n")
	for _, t := range tokensOf(path, content) {
		mutant := slices.Clone(lines)
		mutant[t.at.Line-1] = t.at.Text[:t.to] + "1" + t.at.Text[t.to:]
		if _, counts := Counts(f, path, content, strings.Join(mutant, "\n")); !counts {
			drops = append(drops, Drop{t.at, t.text, t.text + "1"})
		}
	}
	return drops
}

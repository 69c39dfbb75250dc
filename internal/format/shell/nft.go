package shell

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/nftables"
	"github.com/fddiff/fddiff/internal/model"
)

// An nftCommand is one run of nft.
type nftCommand struct {
	lines []iptables.Line
	when  worlds
	// isRule marks one that adds a single rule. That can test for its worlds itself; other commands make variants.
	isRule bool
}

var (
	oneRule     = lazy.Regexp(`^\s*(add|insert) rule [^;#\n]*$`)
	flushesAll  = lazy.Regexp(`(^|;)\s*flush ruleset(?: +(ip6?))?\s*($|[;#])`)
	needsObject = lazy.Regexp(`^(list|delete|flush) (table|chain|set|map) `)
)

func (sh *shell) runNFT(args []string) {
	origin, file, onlyChecks := sh.origin(), "", false
	c := nftCommand{when: sh.live}
	add := func(text string) {
		for line := range strings.SplitSeq(sh.spelledForARule(text), "\n") {
			c.lines = append(c.lines, iptables.Line{Origin: origin, Text: line, When: c.when})
		}
	}
	for ; len(args) > 0 && len(args[0]) > 1 && args[0][0] == '-'; args = args[1:] {
		option, value := args[0], append(args[1:len(args):len(args)], "")[0]
		short := option
		if option[1] == '-' {
			short = ""
		}
		onlyChecks = onlyChecks || option == "--check" || strings.Contains(short, "c")
		switch {
		case option == "--file" || strings.HasSuffix(short, "f"):
			file = value
		case option == "--define" || short == "-D":
			add("define " + strings.Replace(value, "=", " = ", 1))
		case option != "--includepath" && short != "-I":
			continue
		}
		if len(args) > 1 {
			args = args[1:]
		}
	}
	text := strings.Join(args, " ")
	if file != "" && !onlyChecks {
		c.lines = append(c.lines, sh.commandsIn(file, sh.settled)...)
	} else {
		add(text)
	}
	c.when = sh.live
	if needsObject().MatchString(text) {
		c.when = sh.nftHas(strings.Fields(sh.spelled(text))[1:])
	}
	verb, _, _ := strings.Cut(strings.TrimSpace(text), " ")
	if onlyChecks || file == "" && slices.Contains([]string{"", "list", "get", "describe", "monitor", "reset"}, verb) {
		sh.list("nft", args, c.when)
		return
	}
	sh.setStatus(c.when, "1")
	if c.when == fdd.Empty {
		return
	}
	c.isRule = len(c.lines) == 1 && oneRule().MatchString(c.lines[0].Text)
	sh.nft = append(sh.nft, c)
	if len(sh.nft) == 1 {
		sh.families = append(sh.families, model.IPv4, model.IPv6, model.ARP, model.OtherFamily)
	}
	for _, l := range c.lines {
		// The tables of iptables are tables of nftables too, unless they are those of the legacy back end.
		if parts := flushesAll().FindStringSubmatch(l.Text); parts != nil {
			for family, h := range sh.hosts[0] {
				if h != nil && (parts[2] == "" || len(parts[2])-2 == family) {
					h.Clear(c.when, l.Source)
				}
			}
		}
	}
}

// nftVariants divides some worlds by the commands that make tables, chains and sets.
func (sh *shell) nftVariants(within worlds) []worlds {
	// An index counts the rules before it, so then those matter too.
	counts := slices.ContainsFunc(sh.nft, func(c nftCommand) bool { return c.isRule && strings.Contains(c.lines[0].Text, " index ") })
	var structural []iptables.Line
	for _, c := range sh.nft {
		if (!c.isRule || counts) && len(c.lines) > 0 {
			structural = append(structural, iptables.Line{Origin: c.lines[0].Origin, When: c.when})
		}
	}
	return sh.variants(within, structural)
}

// nftInputs returns the input of each run in a variant, and the line that each of their lines stands for.
func (sh *shell) nftInputs(variant worlds) (inputs [][]model.Source, lines map[model.Source]iptables.Line) {
	lines = map[model.Source]iptables.Line{}
	for i, c := range sh.nft {
		if !sh.Overlaps(c.when, variant) {
			continue
		}
		var input []model.Source
		for _, l := range c.lines {
			source := model.Source{File: l.Source.File, Line: l.Source.Line, Text: l.Text}
			l.When = fdd.Full
			if sh.Minus(variant, c.when) != fdd.Empty {
				source.Text, l.When = l.Text+" #"+strconv.Itoa(i), c.when // the same rule may come again for other worlds
			}
			input, lines[source] = append(input, source), l
		}
		sh.step(len(input))
		inputs = append(inputs, input)
	}
	return inputs, lines
}

func (sh *shell) nftOptions() nftables.Options {
	return nftables.Options{Include: sh.options.Include, Vars: sh.options.Vars, Ledger: sh.options.Ledger}
}

// nftHas returns the live worlds in which something exists, such as "table inet filter".
func (sh *shell) nftHas(words []string) (found worlds) {
	for _, variant := range sh.nftVariants(sh.live) {
		if inputs, _ := sh.nftInputs(variant); nftables.Has(inputs, sh.nftOptions(), words) {
			found = sh.Or(found, variant)
		}
	}
	return found
}

func (sh *shell) nftTables(name string) (tables []*model.Table, warnings []model.Notice) {
	for _, variant := range sh.nftVariants(fdd.Full) {
		inputs, lines := sh.nftInputs(variant)
		originals := map[model.Source]string{}
		for source, l := range lines {
			originals[source] = l.Source.Text
		}
		r, fault := nftables.Run(name, inputs, sh.nftOptions())
		if fault != nil {
			sh.checkRules(fault.Retold(originals))
		}
		for _, t := range r.Tables {
			for _, c := range t.Chains {
				for _, rule := range c.Rules {
					l, isOurs := lines[rule.Source]
					rule.Uses = slices.Concat(rule.Uses, l.Uses)
					if isOurs && l.When != fdd.Full && !c.Anonymous {
						rule.Steps = slices.Insert(slices.Clone(rule.Steps), 0, model.Step(model.Test{Expr: sh.test(l.When)}))
					}
				}
			}
		}
		model.Retell(r.Tables, originals)
		sh.declared, sh.assumed = append(sh.declared, r.Sets...), append(sh.assumed, r.Asides...)
		tables, warnings = append(tables, sh.only(r.Tables, variant)...), append(warnings, r.Warnings...)
	}
	return tables, warnings
}

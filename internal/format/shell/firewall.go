package shell

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// A firewall holds what the script has told the kernel so far.
type firewall struct {
	// hosts are by back end, nft first, and by family.
	hosts [2][len(model.Families)]*iptables.Host
	// families are those that the script has had a command for.
	families    []uint64
	setCommands []iptables.Line
	sets        map[string]worlds
	nft         []nftCommand
}

func (sh *shell) firewallChanges() int {
	changes := len(sh.setCommands) + len(sh.nft)
	for _, h := range sh.allHosts() {
		changes += h.Changes
	}
	return changes
}

func (sh *shell) allHosts() (hosts []*iptables.Host) {
	for _, ofBackEnd := range &sh.hosts {
		for _, h := range ofBackEnd {
			if h != nil {
				hosts = append(hosts, h)
			}
		}
	}
	return hosts
}

var programPattern = lazy.Regexp(`^(?:ip(6?)tables(-legacy|-nft)?(-restore|-save|-apply)?|ipset|nft)$`)

// firewallCommand carries out one, and reports whether it is one.
func (sh *shell) firewallCommand(name string, args []string) bool {
	if !strings.HasPrefix(name, "ip") && name != "nft" {
		return false
	}
	parts := programPattern().FindStringSubmatch(name)
	if parts == nil {
		return false
	}
	sh.traces++
	sh.noteDoubt(sh.at, strings.Join(args, " "), sh.live)
	sh.noteFirewallCommand(name, args)
	sh.noteLinesInRules(sh.reads)
	switch {
	case name == "ipset":
		sh.ipset(args)
	case name == "nft":
		sh.runNFT(args)
	case parts[3] == "-save":
		sh.list(name, args, fdd.Full)
	default:
		family, backEnd := uint64(len(parts[1])), 0
		if parts[2] == "-legacy" {
			backEnd = 1
		}
		if sh.hosts[backEnd][family] == nil {
			sh.hosts[backEnd][family], sh.families = iptables.NewHost(sh.Space, family), append(sh.families, family)
		}
		h := sh.hosts[backEnd][family]
		sh.step(h.Visits / 200)
		h.Visits %= 200
		if parts[3] != "" {
			sh.restore(h, args)
			break
		}
		sh.firewallCalls[sh.current] = true
		ok, prints, fault := h.Run(sh.allSpelled(args), sh.origin(), sh.live, sh.tested > 0)
		sh.checkRules(fault)
		if prints {
			sh.list(name, args, ok)
		} else {
			sh.setStatus(ok, "1")
		}
	}
	return true
}

// spelledForARule is like [shell.spelled], and notes the unknown values that go into the rules.
func (sh *shell) spelledForARule(value string) string {
	if isOpaque(value) {
		sh.unknownsInRules[sh.readable(value)] = true
	}
	return sh.spelled(value)
}

func (sh *shell) allSpelled(args []string) []string {
	spelled := make([]string, len(args))
	for i, arg := range args {
		spelled[i] = sh.spelledForARule(arg)
	}
	return spelled
}

// list stands for a command that prints rules or sets, in a form that is not modelled.
func (sh *shell) list(name string, args []string, ok worlds) {
	sh.in(ok, func() { sh.print(sh.unknown(name+" "+strings.Join(args, " ")) + "\n") })
	sh.setStatus(ok, "1")
}

// commandsIn returns the lines of a file of commands, or of standard input for "-". They must be known.
func (sh *shell) commandsIn(file string, read func(*stream) []iptables.Line) []iptables.Line {
	in := sh.open(file)
	if in == nil && file != "-" {
		sh.fail("files are read from the script's own folder or revision, never from this host; see --root",
			"the file "+file+" is missing")
	} else if in == nil {
		sh.fail("give it a file, or a here-document", "this command reads its rules from the terminal")
	}
	lines := read(in)
	delete(sh.written, in.path)
	for i, l := range lines {
		if _, isUnknown := sh.placeholderOf(strings.TrimSpace(l.Text)); isUnknown {
			sh.fail("put the rules into the script or beside it; for an absolute path, see --root",
				"the rules that this command loads are not known: "+l.Text)
		}
		sh.noteDoubt(l.Source, l.Text, l.When)
		sh.noteLinesInRules(l.Uses)
		lines[i].Text = sh.spelledForARule(l.Text)
	}
	return lines
}

func (sh *shell) restore(h *iptables.Host, args []string) {
	file, only, noFlush, onlyTests := "-", "", false, false
	for i := 0; i < len(args); i++ {
		switch option, value, _ := strings.Cut(args[i], "="); {
		case option == "-T" || option == "--table":
			only = value
			if value == "" && i+1 < len(args) {
				i++
				only = args[i]
			}
		case option == "--noflush" || option == "--test":
			noFlush, onlyTests = noFlush || option == "--noflush", onlyTests || option == "--test"
		case strings.HasPrefix(option, "--"):
		case strings.HasPrefix(option, "-") && option != "-":
			// The -t of iptables-apply takes a number of seconds.
			takesNumber := i+1 < len(args) && strings.Trim(args[i+1], "0123456789") == ""
			noFlush, onlyTests = noFlush || strings.Contains(option, "n"), onlyTests || strings.Contains(option, "t") && !takesNumber
		case strings.Trim(option, "0123456789") != "":
			file = args[i]
		}
	}
	sh.setCode("0")
	if !onlyTests {
		sh.checkRules(h.Restore(sh.commandsIn(file, sh.linesOf), noFlush, only))
	}
}

func (sh *shell) ipset(args []string) {
	var words []string
	file, tolerant := "-", false
	for i := 0; i < len(args); i++ {
		switch arg := args[i]; {
		case arg == "-exist" || arg == "-!" || arg == "--exist":
			tolerant = true
		case (arg == "-file" || arg == "-f") && i+1 < len(args):
			i++
			file = args[i]
		case arg != "-quiet" && arg != "-q" && arg != "--quiet":
			words = append(words, arg)
		}
	}
	origin := sh.origin()
	switch verb := ipset.Verb(append(words, "help")[0]); verb {
	case "restore":
		for _, l := range sh.commandsIn(file, sh.linesOf) {
			words := slices.DeleteFunc(strings.Fields(l.Text), func(w string) bool { return w == "-exist" || w == "-!" })
			if len(words) > 0 && words[0][0] != '#' {
				sh.setCommand(words, l)
			}
		}
		sh.setCode("0")
	case "test":
		sh.setDoubt("ipset " + strings.Join(words, " "))
	case "list", "save", "help", "version":
		ok := fdd.Full
		names := slices.DeleteFunc(words[min(len(words), 1):], func(w string) bool { return strings.HasPrefix(w, "-") })
		if len(names) > 0 {
			ok = sh.sets[names[0]]
		}
		sh.list("ipset", args, ok)
	default:
		words = sh.allSpelled(words)
		for i, w := range words {
			if strings.ContainsAny(w, " \t") {
				words[i] = strconv.Quote(w)
			}
		}
		ok := sh.setCommand(words, iptables.Line{Origin: origin, Text: strings.Join(words, " "), When: sh.live})
		sh.setStatus(sh.Or(ok, certain(tolerant)), "1")
	}
}

// setCommand notes one for ipset, and returns the worlds in which it succeeds.
func (sh *shell) setCommand(words []string, l iptables.Line) worlds {
	if sh.sets == nil {
		sh.sets = map[string]worlds{}
	}
	ok, operands := l.When, append(words[1:], "", "")
	switch name, verb := operands[0], ipset.Verb(words[0]); {
	case verb == "create":
		l.When = sh.Minus(l.When, sh.sets[name])
		ok, sh.sets[name] = l.When, sh.Or(sh.sets[name], l.When)
	case verb == "destroy" && name == "":
		for name := range sh.sets {
			sh.sets[name] = sh.Minus(sh.sets[name], ok)
		}
	case verb == "destroy" || verb == "rename":
		ok = sh.And(ok, sh.sets[name])
		sh.sets[name] = sh.Minus(sh.sets[name], ok)
		if verb == "rename" {
			sh.sets[operands[1]] = sh.Or(sh.sets[operands[1]], ok)
		}
	case verb == "flush" && name != "":
		ok = sh.And(ok, sh.sets[name])
	case verb == "add":
		// An element has no other lines, so it is given the one that it is written on.
		i := slices.IndexFunc(l.Uses, func(s model.Source) bool { return strings.Contains(s.Text, operands[1]) })
		if i >= 0 && !strings.Contains(l.Source.Text, operands[1]) {
			l.Source = l.Uses[i]
		}
	}
	if l.When != fdd.Empty {
		sh.setCommands = append(sh.setCommands, l)
	}
	return ok
}

// maxVariants bounds the versions of its sets, or of its nftables, that a script's conditions may make.
const maxVariants = 64

// variants divides some worlds so that all in a part have run the same of some commands.
func (sh *shell) variants(within worlds, commands []iptables.Line) []worlds {
	parts, seen := []worlds{within}, map[worlds]bool{fdd.Full: true}
	for _, c := range commands {
		if seen[c.When] {
			continue
		}
		var finer []worlds
		for _, part := range parts {
			finer = append(finer, sh.And(part, c.When), sh.Minus(part, c.When))
		}
		seen[c.When], parts = true, slices.DeleteFunc(finer, func(part worlds) bool { return part == fdd.Empty })
		if len(parts) > maxVariants {
			sh.at = c.Source
			sh.giveUp("decide some of its branches with --var",
				"the conditions of this script make more than 64 versions of its sets or tables")
		}
	}
	return parts
}

// only has the packets meet some tables in some worlds alone.
func (sh *shell) only(tables []*model.Table, variant worlds) []*model.Table {
	for _, t := range tables {
		for _, c := range t.Chains {
			if c.Base != nil && variant != fdd.Full {
				base := *c.Base
				c.Base = &base
				if base.Devices == nil {
					base.Devices = model.Always
				}
				base.Devices = model.And(sh.test(variant), base.Devices)
			}
		}
	}
	return tables
}

func (sh *shell) iptablesTables() (tables []*model.Table, warnings []model.Notice) {
	for _, variant := range sh.variants(fdd.Full, sh.setCommands) {
		sets, err := sh.options.Sets()
		if err != nil {
			panic(fault{err})
		}
		for _, c := range sh.setCommands {
			if sh.Overlaps(c.When, variant) {
				sh.checkRules(sets.Run(c.Text, c.Source))
			}
		}
		for _, h := range sh.allHosts() {
			commands, fault := h.Commands(variant, sh.test)
			sh.checkRules(fault)
			sh.step(len(commands) / 4)
			sh.accountForCommands(commands)
			own, fault := iptables.Load(h.Family(), commands, iptables.Options{Sets: sets, Ledger: sh.options.Ledger}, &sh.warnings)
			sh.checkRules(fault)
			h.MarkShared(own)
			tables = append(tables, sh.only(own, variant)...)
		}
		warnings, sh.declared = append(warnings, sets.Warnings.List()...), append(sh.declared, sets.Declarations(sh.families)...)
		sh.assumed = append(sh.assumed, sets.Asides()...)
	}
	return tables, warnings
}

func (sh *shell) ruleset(name string) *model.Ruleset {
	r := &model.Ruleset{Name: name, Kind: model.Script, Asides: sh.asides, Code: sh.code}
	r.Families = slices.Compact(slices.Sorted(slices.Values(sh.families)))
	if i := slices.IndexFunc(sh.asides, func(a model.Aside) bool { return a.Topic == rivalsTopic }); i >= 0 && len(r.Families) == 0 {
		sh.at = sh.asides[i].Source
		sh.fail("compare the output of iptables-save or nft list ruleset instead",
			"the script runs neither iptables nor nft, and this command is not interpreted")
	}
	r.Asides = slices.Concat(r.Asides, sh.unreached(), sh.interimAsides(), sh.landmarkAsides(), sh.writtenAsides(), sh.madeAsides())
	for i := 0; len(sh.allHosts()) == 0 && i < len(sh.setCommands); i++ {
		c := sh.setCommands[i]
		r.Asides = append(r.Asides, model.Aside{Topic: "sets for the rules of another file", Key: c.Text, Source: c.Source})
	}
	r.Unresolved = sh.unresolved
	sh.accountForAsides(r.Asides)
	tables, warnings := sh.iptablesTables()
	more, moreWarnings := sh.nftTables(name)
	r.Tables, r.Sets, r.Warnings = append(tables, more...), sh.declared, sh.warnings.List()
	r.Warnings = model.AddNotices(r.Warnings, append(warnings, moreWarnings...)...)
	r.Asides = append(r.Asides, sh.assumed...)
	sh.forgetWordings(r.Tables)
	for _, h := range sh.allHosts() {
		r.Asides = append(r.Asides, h.Removals()...)
	}
	r.Asides = append(r.Asides, sh.emptiedSets()...)
	return r
}

// emptiedSets returns an aside for each set that the script makes, and for each other one that it empties.
func (sh *shell) emptiedSets() (asides []model.Aside) {
	made, emptied := map[string]model.Source{}, map[string]model.Source{}
	for _, c := range sh.setCommands {
		words := append(strings.Fields(c.Text), "", "")
		switch ipset.Verb(words[0]) {
		case "create":
			made[words[1]] = c.Source
		case "flush", "destroy":
			emptied[words[1]] = c.Source
		case "swap":
			emptied[words[1]], emptied[words[2]] = c.Source, c.Source
		}
	}
	for _, name := range slices.Sorted(maps.Keys(made)) {
		at := cmp.Or(emptied[name], emptied[""])
		asides = append(asides, netfilter.SetEmptied(name, at.Line != 0, cmp.Or(at, made[name])))
	}
	for _, name := range slices.Sorted(maps.Keys(emptied)) {
		if made[name].Line == 0 {
			asides = append(asides, netfilter.Removal("ipset "+name, emptied[name]))
		}
	}
	return asides
}

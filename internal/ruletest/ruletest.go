// Package ruletest draws small random rulesets, and lists every packet that they can tell apart.
// Only tests import it.
package ruletest

import (
	"iter"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/model"
)

// A feature is a group of rule options, with a value from each class of packets that they distinguish.
type feature struct {
	matches, targets []string
	values           map[model.Field][]model.Value
}

func numbers(all ...uint64) (values []model.Value) {
	for _, n := range all {
		values = append(values, model.Number(n))
	}
	return values
}

func addresses(all ...string) (values []model.Value) {
	for _, s := range all {
		values = append(values, model.FromAddr(netip.MustParseAddr(s)))
	}
	return values
}

func interfaces(all ...string) (values []model.Value) {
	for _, s := range all {
		values = append(values, model.InterfaceNamed(s).Lo)
	}
	return values
}

var features = []feature{{
	matches: []string{"-4 -s 192.0.2.0/30", "-4 ! -s 192.0.2.2/31", "-4 -s 192.0.2.1,192.0.2.0/31", "-4 -s 192.0.2.1/255.255.255.253", "-4 -m iprange --src-range 192.0.2.1-192.0.2.2"},
	values:  map[model.Field][]model.Value{model.Src4: addresses("192.0.2.0", "192.0.2.1", "192.0.2.2", "192.0.2.3", "192.0.2.4")},
}, {
	matches: []string{"-6 -d 2001:db8::/32", "-6 ! -d 2001:db8::1", "-6 -d ::1/::ffff", "-6 -d 2001:db8::/64", "-4"},
	values: map[model.Field][]model.Value{
		model.Family: numbers(model.IPv4, model.IPv6),
		model.Dst6:   addresses("2001:db8::1", "2001:db8::2", "2001:db8::1:1", "2001:db8:1::1", "2001:db8:1::2", "3fff::1", "3fff::2"),
	},
}, {
	matches: []string{"-i eth+", "! -i eth1+", "-i eth10", "! -i eth100+", "-i lo"},
	values:  map[model.Field][]model.Value{model.InInterface: interfaces("lo", "eth0", "eth1", "eth10", "eth1000", "wg0")},
}, {
	matches: []string{"-o wan0", "! -o wan+"},
	values:  map[model.Field][]model.Value{model.OutInterface: interfaces("wan0", "wan1", "lan0")},
}, {
	matches: []string{"-p tcp", "! -p udp", "-p tcp --dport 22", "-p udp ! --dport 22:80", "-p tcp -m multiport --ports 80", "-p udp --sport 80"},
	values: map[model.Field][]model.Value{
		model.Proto: numbers(6, 17, 47), model.DstPort: numbers(22, 23, 80, 81), model.SrcPort: numbers(80, 81),
	},
}, {
	matches: []string{"-p tcp --syn", "-p tcp ! --tcp-flags SYN,ACK ACK", "-4 -p icmp --icmp-type 3/4", "-4 -p icmp ! --icmp-type 3", "-4 -f", "-p tcp"},
	values: map[model.Field][]model.Value{
		model.Proto: numbers(1, 6, 47), model.Flags: numbers(model.SYN, model.ACK, model.SYN|model.ACK), model.ICMP: numbers(0x304, 0x305, 0x800),
		model.Fragment: numbers(0, 1),
	},
}, {
	matches: []string{"-m state --state NEW", "-m conntrack ! --ctstate ESTABLISHED,INVALID", "-m conntrack --ctstate INVALID,DNAT"},
	values:  map[model.Field][]model.Value{model.State: numbers(model.New, model.Established, model.Related, model.Invalid, model.Untracked)},
}, {
	matches: []string{"-m mark --mark 1/1", "-m mark ! --mark 2", "-m mark --mark 4/5"},
	targets: []string{"-j MARK --set-mark 2", "-j MARK --or-mark 1", "-j MARK --xor-mark 5", "-j MARK --set-xmark 4/6"},
	values:  map[model.Field][]model.Value{model.Mark: numbers(0, 1, 2, 3, 4, 5, 6, 7, 10)},
}, {
	matches: []string{"-m mac --mac-source 00:00:5e:00:53:01", "-m mac ! --mac-source 00:00:5e:00:53:01"},
	values:  map[model.Field][]model.Value{model.MAC: numbers(0x00005e005301, 1, model.NoMAC)},
}, {
	matches: []string{"-m limit", "-m limit --limit 1/s", "-m string --algo bm --string x", "-m string --algo bm ! --string x"},
	targets: []string{"-j LOG", "-j LOG --log-prefix a", "-j NFQUEUE", "-j FOREIGN --x"},
}, {
	matches: []string{"-m recent --set", "-m recent --rcheck", "-m recent --update --seconds 9", "-m recent ! --remove"},
	targets: []string{"", "-j LOG"},
}}

// A World is a choice of features, few enough to try every packet.
type World []feature

// NewWorld draws a world.
func NewWorld(t *rapid.T) World {
	var w World
	for _, i := range rapid.SliceOfNDistinct(rapid.IntRange(0, len(features)-1), 1, 3, rapid.ID).Draw(t, "features") {
		w = append(w, features[i])
	}
	return w
}

// A Rule is a line of a ruleset.
type Rule string

// chains may call those after them.
var chains = []string{"INPUT", "FORWARD", "a", "b", "c"}

// Rule draws a rule that iptables takes.
func (w World) Rule(t *rapid.T) Rule {
	chain := rapid.IntRange(0, len(chains)-1).Draw(t, "chain")
	targets := []string{"-j ACCEPT", "-j DROP", "-j ACCEPT", "-j REJECT", "-j RETURN"}
	for _, callee := range chains[max(chain+1, 2):] {
		targets = append(targets, "-j "+callee, "-j "+callee, "-g "+callee)
	}
	line := "-A " + chains[chain]
	for _, f := range w {
		targets = append(targets, f.targets...)
		if !rapid.Bool().Draw(t, "has match") {
			continue
		}
		match := " " + rapid.SampledFrom(f.matches).Draw(t, "match")
		clashes := func(a, b string) bool { return strings.Contains(line, a) && strings.Contains(match, b) }
		if strings.Contains(line, " -4") {
			match = strings.TrimPrefix(match, " -4")
		}
		if !clashes("-p ", "-p ") && !clashes("INPUT", "-o ") && !clashes(" -4", " -6") && !clashes(" -6", " -4") {
			line += match
		}
	}
	return Rule(strings.TrimSpace(line + " " + rapid.SampledFrom(targets).Draw(t, "target")))
}

// A File is a ruleset as text.
type File struct {
	Policy string // of INPUT and FORWARD
	Rules  []Rule
}

// File draws a ruleset.
func (w World) File(t *rapid.T) File {
	return File{rapid.SampledFrom([]string{"ACCEPT", "DROP"}).Draw(t, "policy"), rapid.SliceOfN(rapid.Custom(w.Rule), 4, 14).Draw(t, "rules")}
}

// Edit draws a file that differs from f by one edit.
func (w World) Edit(t *rapid.T, f File) File {
	f.Rules = slices.Clone(f.Rules)
	place := func() int { return rapid.IntRange(0, len(f.Rules)-1).Draw(t, "place") }
	switch i := place(); rapid.SampledFrom([]string{"add", "remove", "replace", "move", "policy"}).Draw(t, "edit") {
	case "add":
		f.Rules = slices.Insert(f.Rules, i, w.Rule(t))
	case "remove":
		f.Rules = slices.Delete(f.Rules, i, i+1)
	case "replace":
		f.Rules[i] = w.Rule(t)
	case "move":
		rule := f.Rules[i]
		f.Rules = slices.Delete(f.Rules, i, i+1)
		f.Rules = slices.Insert(f.Rules, place(), rule)
	default:
		f.Policy = map[string]string{"ACCEPT": "DROP", "DROP": "ACCEPT"}[f.Policy]
	}
	return f
}

// String returns a file that is for both families.
func (f File) String() string {
	text := "*filter\n:INPUT " + f.Policy + "\n:FORWARD " + f.Policy + "\n:a -\n:b -\n:c -\n-6 -A OUTPUT -j a\n-4 -A OUTPUT -j b\n"
	for _, rule := range f.Rules {
		text += string(rule) + "\n"
	}
	return text + "COMMIT\n"
}

// Parse returns the file's model.
func (f File) Parse(t *rapid.T) *model.Ruleset {
	r, fault := iptables.Parse("random", strings.Split(f.String(), "\n"), nil)
	if fault != nil {
		t.Fatalf("%v\n%s", fault, f)
	}
	return r
}

// Packets yields every packet of the world on every hook, with every combination of answers
// that the rulesets ask it for, and its run through each ruleset.
func (w World) Packets(t *rapid.T, numbers model.Occurrences, rulesets ...*model.Ruleset) iter.Seq2[model.Packet, []*model.Run] {
	var values [model.FieldCount][]model.Value
	values[model.Hook] = []model.Value{{Lo: model.Input}, {Lo: model.Forward}, {Lo: model.Output}}
	for _, f := range w {
		for field, more := range f.values {
			values[field] = append(values[field], more...)
		}
	}
	if !testsFragments(rulesets) {
		values[model.Fragment] = nil
	}
	packets := []model.Packet{{}}
	for field := range model.FieldCount {
		slices.SortFunc(values[field], model.Value.Compare)
		var longer []model.Packet
		for _, p := range packets {
			if !p.Has(field) || values[field] == nil {
				longer = append(longer, p)
				continue
			}
			for _, p.Values[field] = range slices.Compact(slices.Clone(values[field])) {
				longer = append(longer, p)
			}
		}
		packets = longer
	}
	return func(yield func(model.Packet, []*model.Run) bool) {
		for len(packets) > 0 {
			p := packets[len(packets)-1]
			packets = packets[:len(packets)-1]
			p.Answers = maps.Collect(maps.All(p.Answers))
			var runs []*model.Run
			for _, r := range rulesets {
				run, err := r.Run(p, numbers)
				if err != nil {
					t.Fatal(err)
				}
				runs = append(runs, run)
				// Each question that was left open is also tried with the other answer.
				for _, a := range run.Asked {
					if _, given := p.Answers[a.Word()]; !given {
						p.Answers[a.Word()] = !a.Yes
						packets = append(packets, model.Packet{Values: p.Values, Answers: maps.Clone(p.Answers)})
						p.Answers[a.Word()] = a.Yes
					}
				}
			}
			if !yield(p, runs) {
				return
			}
		}
	}
}

func testsFragments(rulesets []*model.Ruleset) bool {
	for _, r := range rulesets {
		for rule := range r.FilterRules() {
			if slices.Contains(strings.Fields(rule.Source.Text), "-f") {
				return true
			}
		}
	}
	return false
}

// Fits reports whether a packet fits an expression of package vocab. A question that it was not asked is answered no.
func Fits(e model.Expr, p model.Packet) bool {
	return model.Holds(e, &p.Values, func(c *model.Condition) bool { return p.Answers[c.Name] })
}

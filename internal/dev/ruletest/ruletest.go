// Package ruletest draws small random rulesets, and lists every packet that they can tell apart.
// Only tests import it.
package ruletest

import (
	"fmt"
	"iter"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/model"
)

// A feature is a group of rule options, with a value from each class of packets that they distinguish.
type feature struct {
	matches, targets []string
	// early holds targets for PREROUTING, in the table that each belongs to.
	early  []string
	values map[model.Field][]model.Value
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
	early:   []string{"-j NOTRACK"},
	values: map[model.Field][]model.Value{
		model.State: numbers(model.New, model.Established, model.Related, model.Invalid, model.Untracked), model.DNATed: numbers(0, 1),
	},
}, {
	matches: []string{"-4 -d 198.51.100.1", "-4 ! -d 198.51.100.0/31", "-4 -m conntrack --ctorigdst 198.51.100.2", "-p tcp --dport 80"},
	early:   []string{"-j DNAT --to-destination 198.51.100.1", "-j DNAT --to-destination 198.51.100.2:80", "-j DNAT --to-destination 198.51.100.1-198.51.100.2", "-j REDIRECT", "-j NETMAP --to 198.51.100.0/31"},
	values: map[model.Field][]model.Value{
		model.Dst4: addresses("198.51.100.0", "198.51.100.1", "198.51.100.2", "198.51.100.3"), model.OrigDst4: addresses("198.51.100.1", "198.51.100.2"),
		model.State: numbers(model.New, model.Established), model.Proto: numbers(6, 47), model.DstPort: numbers(22, 80),
	},
}, {
	matches: []string{"-m connmark --mark 1/1", "-m connmark ! --mark 2", "-m mark --mark 1/1"},
	targets: []string{"-j CONNMARK --set-mark 2", "-j CONNMARK --restore-mark", "-j CONNMARK --save-mark --mask 1"},
	early:   []string{"-j CONNMARK --restore-mark --mask 3", "-j MARK --or-mark 1"},
	values: map[model.Field][]model.Value{
		model.ConnMark: numbers(0, 1, 2, 3), model.Mark: numbers(0, 1, 2), model.State: numbers(model.New, model.Established, model.Invalid),
	},
}, {
	matches: []string{"-m length --length 100:200", "-m length ! --length 0:150", "-4 -m ttl --ttl-lt 2"},
	values:  map[model.Field][]model.Value{model.TTL: numbers(1, 2, 3)},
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

// Widened returns a world that has packets of IPv6 and from the loopback, even if no rule of it names those.
// Only the latter have a state in the raw table.
func (w World) Widened() World {
	return append(slices.Clip(w), feature{values: map[model.Field][]model.Value{
		model.Family: numbers(model.IPv4, model.IPv6), model.InInterface: interfaces("lo", "wg0"),
	}})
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
	var early []string
	for _, f := range w {
		targets, early = append(targets, f.targets...), append(early, f.early...)
	}
	if len(early) > 0 && rapid.IntRange(0, 2).Draw(t, "stage") == 0 {
		line, targets = "-A PREROUTING", early
	}
	target := rapid.SampledFrom(targets).Draw(t, "target")
	if strings.Contains(target, "--to") {
		line += " -4"
	}
	for _, f := range w {
		if !rapid.Bool().Draw(t, "has match") {
			continue
		}
		match := " " + rapid.SampledFrom(f.matches).Draw(t, "match")
		clashes := func(a, b string) bool { return strings.Contains(line, a) && strings.Contains(match, b) }
		if strings.Contains(line, " -4") {
			match = strings.TrimPrefix(match, " -4")
		}
		if !clashes("-p ", "-p ") && !clashes("INPUT", "-o ") && !clashes("PREROUTING", "-o ") && !clashes("-d ", "-d ") && !clashes(" -4", " -6") && !clashes(" -6", " -4") {
			line += match
		}
	}
	return Rule(strings.TrimSpace(line + " " + target))
}

func (r Rule) table() string {
	has := func(s string) bool { return strings.Contains(string(r), s) }
	switch {
	case !has("PREROUTING"):
		return "filter"
	case has("NOTRACK"):
		return "raw"
	case has("MARK"):
		return "mangle"
	}
	return "nat"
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
	for _, table := range []string{"filter", "raw", "mangle", "nat"} {
		if table != "filter" {
			text += "*" + table + "\n"
		}
		for _, rule := range f.Rules {
			if rule.table() == table {
				text += string(rule) + "\n"
			}
		}
		text += "COMMIT\n"
	}
	return text
}

// Parse returns the file's model.
func (f File) Parse(t *rapid.T) *model.Ruleset {
	r, _, fault := iptables.Parse("random", strings.Split(f.String(), "\n"), iptables.Options{Sets: &ipset.Sets{}})
	if fault != nil {
		t.Fatalf("%v\n%s", fault, f)
	}
	return r
}

// Packets yields every packet of the world on every hook, with every combination of answers
// that the rulesets ask it for, and its run through each ruleset.
func (w World) Packets(t *rapid.T, setting *model.Setting, rulesets ...*model.Ruleset) iter.Seq2[model.Packet, []*model.Run] {
	var values [model.FieldCount][]model.Value
	values[model.Hook] = []model.Value{{Lo: model.Input}, {Lo: model.Forward}, {Lo: model.Output}}
	for _, f := range w {
		for field, more := range f.values {
			values[field] = append(values[field], more...)
		}
	}
	if !testsFragments(setting) {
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
				run, err := setting.Run(r, p)
				if err != nil {
					t.Fatal(err)
				}
				runs = append(runs, run)
				// Each question that was left open is also tried with the other answers.
				for _, a := range run.Asked {
					if _, given := p.Answers[a.Word()]; !given {
						for _, other := range otherAnswers(a) {
							p.Answers[a.Word()] = other
							packets = append(packets, model.Packet{Values: p.Values, Answers: maps.Clone(p.Answers)})
						}
						p.Answers[a.Word()] = a.Among[0].Lo
					}
				}
			}
			if !yield(p, runs) {
				return
			}
		}
	}
}

// otherAnswers knows the values that matter of the features' quantities: lengths and addresses.
func otherAnswers(a model.Answer) []model.Value {
	return slices.DeleteFunc(slices.Concat(numbers(0, 1, 100, 151, 201), addresses("198.51.100.1", "198.51.100.2")), func(v model.Value) bool {
		return !a.Domain().Contains(v) || v == a.Among[0].Lo || a.IsQuantity() && v.Lo == 1 || (v.Lo > 1 && v.Lo < 256) != (a.Name == "length") && a.IsQuantity()
	})
}

func testsFragments(setting *model.Setting) bool {
	for rule := range setting.Rules() {
		if slices.Contains(strings.Fields(rule.Source.Text), "-f") {
			return true
		}
	}
	return false
}

// Fits reports whether a packet fits an expression of package vocab. A question that it was not asked is answered with zero.
func Fits(e model.Expr, p model.Packet) bool {
	return model.Holds(e, p.Value, func(c *model.Condition) model.Value {
		word, bits, _ := strings.Cut(c.Name, "~bits~")
		lo, hi := 0, 127
		fmt.Sscanf(bits, "%d-%d", &lo, &hi)
		answer, given := p.Answers[word]
		if first, _, isRange := strings.Cut(strings.TrimPrefix(word, "value:dst4="), "-"); !given && isRange && strings.HasPrefix(word, "value:") {
			answer = addresses(first)[0]
		}
		return answer.Right(lo).And(model.Ones(hi - lo + 1))
	})
}

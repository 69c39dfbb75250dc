// Package stateful runs the designs that have a state, and finds their properties. It follows chapter 4 of Liu's dissertation.
package stateful

import (
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// An Event is what happened to one packet of a sequence.
type Event struct {
	Packet string
	// Time is in seconds from the start.
	Time uint64
	Tag  uint64
	// Lookup is the line that gave the tag, or zero.
	Lookup model.Source
	Rule   model.Transition
	// Expired counts the stored packets that ran out since the last event. Removed counts the stored packets that this
	// event took out, and Stored counts the stored packets that are left.
	Expired, Removed, Stored int
}

type stored struct {
	packet model.Packet
	// until is when it expires, or 0.
	until uint64
}

// A state is the state of a running firewall. Packets are stored with their tags.
type state struct {
	*model.Machine
	now     uint64
	packets []stored
}

func holds(e model.Expr, p model.Packet) bool {
	return model.Holds(e, p.Value, func(c *model.Condition) model.Value { return p.Answers[c.Name] })
}

// fieldOf returns the field of a family's packets that has a name, unless the design has declared it.
func fieldOf(name string, family uint64) (model.Field, bool) {
	f, isKnown := packetexpr.Field(name)
	if isKnown && f.IsAddress() {
		f = packetexpr.InFamily(f, family)
	}
	return f, isKnown
}

func familyOf(p model.Packet) uint64 { return p.Values[model.Family].Lo }

// valueOf fails for a field that the packet lacks.
func valueOf(p model.Packet, name string) (model.Value, bool) {
	if f, isKnown := fieldOf(name, familyOf(p)); isKnown {
		return p.Values[f], p.Has(f)
	}
	return p.Answers[name], true
}

func goesWith(l model.Lookup, p, earlier model.Packet) bool {
	return holds(l.Own, p) && holds(l.Stored, earlier) && !slices.ContainsFunc(l.Equal, func(e model.Equality) bool {
		own, hasOwn := valueOf(p, e.Own)
		other, hasOther := valueOf(earlier, e.Stored)
		f, isKnown := packetexpr.Field(e.Own)
		return !hasOwn || !hasOther || own != other || isKnown && f.IsAddress() && familyOf(p) != familyOf(earlier)
	})
}

// take returns the event for a packet, without its text.
func (s *state) take(p model.Packet) Event {
	e, before := Event{Time: s.now}, len(s.packets)
	s.packets = slices.DeleteFunc(s.packets, func(earlier stored) bool { return earlier.until != 0 && earlier.until <= s.now })
	e.Expired = before - len(s.packets)
	isPartner := func(stored) bool { return false }
	for _, l := range s.Lookups {
		if own := func(earlier stored) bool { return goesWith(l, p, earlier.packet) }; slices.ContainsFunc(s.packets, own) {
			e.Tag, e.Lookup, isPartner = l.Tag, l.Source, own
			break
		}
	}
	p.Answers = maps.Clone(p.Answers)
	p.Answers[model.TagField] = model.Number(e.Tag)
	// The reader has made sure that some rule fits.
	e.Rule = s.Steps[slices.IndexFunc(s.Steps, func(t model.Transition) bool { return holds(t.Test, p) })]
	if e.Rule.Remove {
		before = len(s.packets)
		s.packets = slices.DeleteFunc(s.packets, isPartner)
		e.Removed = before - len(s.packets)
	}
	if e.Rule.Insert {
		// A packet that is there already gets a new lifetime.
		s.packets = slices.DeleteFunc(s.packets, func(earlier stored) bool {
			return earlier.packet.Values == p.Values && maps.Equal(earlier.packet.Answers, p.Answers)
		})
		s.packets = append(s.packets, stored{p, min(e.Rule.Lifetime, 1) * (s.now + e.Rule.Lifetime)})
	}
	e.Stored = len(s.packets)
	return e
}

// A design is a machine, with the space of its packets.
type design struct {
	*model.Machine
	*session.Session
	// tag is the dimension of the tag, and untagged has all packets without it.
	tag      int
	untagged fdd.Node
}

func open(m *model.Machine, expressions ...model.Expr) (*design, error) {
	for _, l := range m.Lookups {
		expressions = append(expressions, l.Own, l.Stored)
	}
	s, err := session.Open(session.Options{Expressions: expressions}, m.Stateless)
	if err != nil {
		return nil, err
	}
	d := &design{Machine: m, Session: s}
	d.tag, _ = s.DeclaredDimension(model.TagField)
	d.untagged = d.withTag(s.Universe, 0)
	return d, nil
}

// withTag returns the packets that would be in a set if they had the given tag.
func (d *design) withTag(set fdd.Node, tag uint64) fdd.Node {
	return d.Exists(d.And(set, d.Between(d.tag, tag, tag)), func(field int) bool { return field == d.tag })
}

// example returns an ordinary packet of a set, with a value for each declared field.
func (d *design) example(set fdd.Node) model.Packet {
	p := d.Example(set)
	for _, c := range d.Stateless.Declared {
		p.Answers[c.Name] = p.Answer(model.Question{Condition: c})
	}
	return p
}

func (d *design) spell(p model.Packet) string {
	packet, _ := d.SpellExample(p, fdd.Full)
	isTag := func(term string) bool { return strings.HasPrefix(term, model.TagField+"=") }
	return strings.Join(slices.DeleteFunc(strings.Fields(packet), isTag), " ")
}

// Simulate sends the packets of a file through a design, from an empty state. A line is a packet expression, or "wait SECONDS".
func Simulate(r *model.Ruleset, sequence model.File, names packetexpr.Names) ([]Event, error) {
	if r.Machine == nil {
		return nil, errors.New(r.Name + " is no design with a stateful section; for one packet through any ruleset, use explain")
	}
	var lines []model.Source
	var tests []model.Expr
	var times []uint64
	now := uint64(0)
	for _, source := range sequence.Sources() {
		text, _, _ := strings.Cut(source.Text, "#")
		if words := strings.Fields(text); len(words) > 0 && words[0] == "wait" {
			seconds, err := strconv.ParseUint(strings.Join(words[1:], " "), 10, 32)
			if err != nil {
				return nil, source.Fault(0, "this is no time to wait", "write a number of seconds, as in: wait 10")
			}
			now += seconds
		} else if len(words) > 0 {
			test, err := packetexpr.Parse(names.Expand(text))
			if err != nil {
				fault := source.Fault(0, err.Error(), "write a packet, such as proto=tcp dport=22, or wait SECONDS")
				name, _, _ := strings.Cut(words[0], "=")
				if _, isField := packetexpr.Field(name); !isField && tests == nil {
					fault.Withhold("a file of packets")
				}
				return nil, fault
			}
			lines, tests, times = append(lines, source), append(tests, test), append(times, now)
		}
	}
	d, err := open(r.Machine, tests...)
	if err != nil {
		return nil, err
	}
	var events []Event
	s := &state{Machine: r.Machine}
	for i, test := range tests {
		if unknown := d.Unknown(test); len(unknown) > 0 {
			fault := lines[i].Fault(0, "the design has no field "+unknown[0], "give values to the fields that it declares")
			if model.Sees(model.All(tests)) == 0 && i == 0 {
				fault.Withhold("a file of packets for this design")
			}
			return nil, fault
		}
		set := d.And(d.untagged, d.Set(test))
		if set == fdd.Empty {
			return nil, lines[i].Fault(0,
				"no packet of the design fits this line", "keep to the declared domains, and give ports only with a protocol that has them")
		}
		s.now = times[i]
		packet := d.example(set)
		events = append(events, s.take(packet))
		events[i].Packet = d.spell(packet)
	}
	return events, nil
}

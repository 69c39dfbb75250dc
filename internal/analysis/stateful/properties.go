package stateful

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// An Answer tells whether something can happen.
type Answer struct {
	// Witness is a sequence of packets in which it happens to the last packet. Line is the rule that decides the last packet.
	Witness []string
	Line    model.Source
	// Undecided says that no witness was found, and no proof that a witness is impossible.
	Undecided bool
}

// Properties tell what a design's state does.
type Properties struct {
	// Stores is whether a packet can be stored, which makes the design grounded. Opens is whether the state can get a
	// packet accepted, which makes the design proper. Closes is whether the state can get a packet refused, which makes
	// the design not conforming.
	Stores, Opens, Closes Answer
}

// A round holds the packets, with their tags, that may be stored after a number of packets, and the packets for which each
// lookup may then hold. Rounds err on the wide side, since they take no account of which lookup comes first. So rounds
// prove what cannot happen, and what can happen is shown by running a witness.
type round struct {
	stored  fdd.Node
	passing []fdd.Node
}

type analysis struct {
	*design
	rounds []round
}

// Analyse finds the properties of a machine.
func Analyse(m *model.Machine) (Properties, error) {
	d, err := open(m)
	if err != nil {
		return Properties{}, err
	}
	accepted, inserted, undecided := fdd.Empty, fdd.Empty, d.Universe
	for _, t := range m.Steps {
		own := d.And(undecided, d.Set(t.Test))
		undecided = d.Minus(undecided, own)
		if t.Verdict.Kind == model.Accept {
			accepted = d.Or(accepted, own)
		}
		if t.Insert {
			inserted = d.Or(inserted, own)
		}
	}
	a := &analysis{design: d}
	for stored := d.And(inserted, d.tagged(0)); len(a.rounds) == 0 || stored != a.rounds[len(a.rounds)-1].stored; {
		r := round{stored: stored}
		for _, l := range m.Lookups {
			passing := d.partners(l, r.stored)
			r.passing, stored = append(r.passing, passing), d.Or(stored, d.And(inserted, d.tagged(l.Tag), passing))
		}
		a.rounds = append(a.rounds, r)
	}
	var p Properties
	if first := a.rounds[0].stored; first != fdd.Empty {
		packet := d.example(first)
		p.Stores = Answer{Witness: []string{d.spell(packet)}, Line: (&state{Machine: m}).take(packet).Rule.Source}
	}
	p.Opens = a.search(d.Minus(d.Universe, accepted), accepted)
	p.Closes = a.search(accepted, d.Minus(d.Universe, accepted))
	return p, nil
}

func (d *design) tagged(tag uint64) fdd.Node { return d.Between(d.tag, tag, tag) }

// dimension returns the dimension of a named field, and the packets of a family that have the field.
func (d *design) dimension(name string, family uint64) (dimension int, present fdd.Node) {
	if f, isKnown := fieldOf(name, family); isKnown {
		return d.DimensionOf(f), d.Present(f)
	}
	dimension, _ = d.DeclaredDimension(name)
	return dimension, fdd.Full
}

// among returns the packets in which a field has some values. If the values are addresses, family is their family.
func (d *design) among(name string, family uint64, values []model.Range) fdd.Node {
	if f, isKnown := fieldOf(name, family); isKnown {
		return d.And(d.Present(f), d.Set(model.Within(f, model.Clip(f.Domain(), values)...)))
	}
	return d.Set(model.Reading{Of: model.Declare(name), Ranges: values})
}

// valuesOf returns the values of a side, or the whole domain if they are too many to list.
func (d *design) valuesOf(side fdd.Node) []model.Range {
	if _, isField := d.FieldOf(side); isField {
		if values, ok := d.Ranges(side); ok {
			return values
		}
	} else if !side.IsLeaf() {
		return d.AnswerOf(side).Among
	}
	return []model.Range{{Hi: model.Ones(128)}}
}

// partners returns the packets for which a lookup holds, given the stored packets.
func (d *design) partners(l model.Lookup, stored fdd.Node) fdd.Node {
	var all []fdd.Node
	for _, family := range d.Setting.Families {
		own := d.And(stored, d.Set(l.Stored), d.Set(model.Is(model.Family, family)))
		var dimensions []int
		for _, e := range l.Equal {
			dimension, present := d.dimension(e.Stored, family)
			own, dimensions = d.And(own, present), append(dimensions, dimension)
		}
		for box := range d.Regions(d.KeepDimensions(own, dimensions)) {
			set := fdd.Full
			for i, e := range l.Equal {
				set = d.And(set, d.among(e.Own, family, d.valuesOf(d.Side(box, dimensions[i]))))
			}
			all = append(all, set)
		}
	}
	return d.And(d.untagged, d.Set(l.Own), d.Or(all...))
}

// search looks for a packet that is in one set without a tag, and in another with a tag that it can get.
func (a *analysis) search(untagged, tagged fdd.Node) (answer Answer) {
	const tries = 16
	for k, l := range a.Lookups {
		for depth, r := range a.rounds {
			wanted := a.And(a.withTag(untagged, 0), a.withTag(tagged, l.Tag), r.passing[k])
			for range tries {
				if wanted == fdd.Empty {
					break
				}
				packet := a.example(wanted)
				sequence := append(a.history(packet, k, depth), packet)
				s, witness := &state{Machine: a.Machine}, Answer{}
				var last Event
				for _, p := range sequence {
					last, witness.Witness = s.take(p), append(witness.Witness, a.spell(p))
				}
				witness.Line = last.Rule.Source
				if a.Overlaps(a.withTag(tagged, last.Tag), a.singleton(packet)) {
					return witness
				}
				// An earlier lookup took the packet, and is likely to take similar packets too.
				rest := a.Minus(wanted, a.singleton(packet))
				at := slices.IndexFunc(a.Lookups, func(other model.Lookup) bool { return other.Source == last.Lookup })
				if at >= 0 && a.Minus(rest, r.passing[at]) != fdd.Empty {
					rest = a.Minus(rest, r.passing[at])
				}
				wanted, answer.Undecided = rest, true
			}
		}
	}
	return answer
}

// singleton returns the set of one packet.
func (a *analysis) singleton(p model.Packet) fdd.Node {
	set := fdd.Full
	for f := range a.Stateless.Fields.All() {
		if p.Has(f) {
			set = a.And(set, a.Set(model.Within(f, model.Range{Lo: p.Values[f], Hi: p.Values[f]})))
		}
	}
	for _, c := range a.Stateless.Declared {
		if v := p.Answers[c.Name]; c.Name != model.TagField {
			set = a.And(set, a.among(c.Name, 0, []model.Range{{Lo: v, Hi: v}}))
		}
	}
	return a.And(set, a.Set(model.All{
		model.Is(model.Hook, p.Values[model.Hook].Lo), model.Is(model.Family, familyOf(p)), model.Is(model.Proto, p.Values[model.Proto].Lo),
	}))
}

// history returns the earlier packets that should make lookup k hold for p. The round at the given depth must let p pass.
func (a *analysis) history(p model.Packet, k, depth int) []model.Packet {
	fitting := a.Set(a.Lookups[k].Stored)
	for _, e := range a.Lookups[k].Equal {
		v, _ := valueOf(p, e.Own)
		fitting = a.And(fitting, a.among(e.Stored, familyOf(p), []model.Range{{Lo: v, Hi: v}}))
	}
	if first := a.And(fitting, a.rounds[0].stored); first != fdd.Empty {
		return []model.Packet{a.example(first)}
	}
	for earlier := range depth {
		for j, l := range a.Lookups {
			if set := a.And(fitting, a.rounds[earlier+1].stored, a.tagged(l.Tag), a.rounds[earlier].passing[j]); set != fdd.Empty {
				partner := a.example(set)
				return append(a.history(partner, j, earlier), partner)
			}
		}
	}
	return nil
}

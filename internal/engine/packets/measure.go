package packets

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/big"
	"math/bits"
	"slices"
	"sync"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// headerFields are the fields that CountHeaders tells packets apart by.
var headerFields = []model.Field{
	model.Family, model.Fragment, model.Src4, model.Dst4, model.Src6, model.Dst6,
	model.Proto, model.SrcPort, model.DstPort, model.ICMP,
}

// CountHeaders returns how many combinations of addresses, protocol, ports or ICMP type, and declared fields occur in a set.
func (s *Space) CountHeaders(set fdd.Node) *big.Int {
	counted := slices.DeleteFunc(slices.Clone(headerFields), func(f model.Field) bool { return !s.Setting.Speaks(f) })
	other := func(field int) bool {
		return !s.isDeclared(field) && (field >= s.Probe || !slices.Contains(counted, s.owners[field]))
	}
	if s.countedOnce == fdd.Empty {
		s.countedOnce = fdd.Full
		for _, f := range counted {
			// A field that a packet lacks must count once, not once for each value.
			s.countedOnce = s.And(s.countedOnce, s.Or(s.present[f], s.equal(f, model.Value{})))
		}
	}
	count := s.Count(s.And(s.Exists(set, other), s.countedOnce))
	for field := range s.fieldCount() {
		if other(field) {
			size := new(big.Int).SetUint64(s.Field(field).Max - s.Field(field).Min)
			count.Quo(count, size.Add(size, big.NewInt(1)))
		}
	}
	return count
}

// A Fingerprint stands for a set, or a weighted sum of sets, as a number modulo a prime.
//
// Each bit of each field, and each question, has a fixed pseudo-random weight r for being 1,
// and 1-r for being 0. A packet weighs the product over its bits, and a set the sum over its
// packets. Since r + (1-r) = 1, a bit that the set ignores has no influence. So the
// fingerprint depends on the set alone: not on the order of fields, their slicing, or
// which other fields exist. Users store ids made from it, so the weights must not change.
type Fingerprint uint64

const prime = 1<<61 - 1

func (a Fingerprint) plus(b Fingerprint) Fingerprint  { return min(a+b, a+b-prime) } // the second may wrap around
func (a Fingerprint) minus(b Fingerprint) Fingerprint { return a.plus(prime - b) }

func (a Fingerprint) times(b Fingerprint) Fingerprint {
	hi, lo := bits.Mul64(uint64(a), uint64(b))
	return Fingerprint(hi<<3 | lo>>61).plus(Fingerprint(lo & prime)) // since 2^61 is 1
}

func weight(name string) Fingerprint {
	sum := sha256.Sum256([]byte(name))
	return Fingerprint(binary.BigEndian.Uint64(sum[:]) % prime)
}

// A rankedField is the field of a question, with the number of the occurrence that counts for its weights.
type rankedField struct{ field, occurrence int }

func (s *Space) weightsOf(at rankedField) []Fingerprint {
	if s.lasting.weights[at] == nil {
		q := s.questions[at.field-s.Probe-1]
		q.Occurrence = at.occurrence
		for bit := range q.Domain().Hi.Len() {
			s.lasting.weights[at] = append(s.lasting.weights[at], weight(fmt.Sprintf("question %s %d", q.Whole().Word(), q.Shift+bit)))
		}
	}
	return s.lasting.weights[at]
}

var bitWeights = sync.OnceValue(func() (weights [model.FieldCount][]Fingerprint) {
	for f := range model.FieldCount {
		for bit := range f.Width() {
			weights[f] = append(weights[f], weight(fmt.Sprintf("field %s %d", f.Word(), bit)))
		}
	}
	return weights
})

// Fingerprint returns sum plus the fingerprint of a set, weighted by a label. The set must not depend on the probe.
func (s *Space) Fingerprint(sum Fingerprint, label string, set fdd.Node) Fingerprint {
	// A meter's occurrence number depends on its place in the file. Only its rank among the meters that the set depends on counts here.
	nodes := slices.Collect(s.Nodes(set))
	questionWeights, ranks := make([][]Fingerprint, len(s.questions)), map[string]int{}
	asked := s.askedBy(nodes)
	slices.SortStableFunc(asked, func(a, b int) int { return s.questions[a].Occurrence - s.questions[b].Occurrence })
	for _, i := range asked {
		q := &s.questions[i]
		at := rankedField{s.Probe + 1 + i, q.Occurrence}
		if q.Metered {
			ranks[q.Name]++
			at.occurrence = ranks[q.Name]
		}
		questionWeights[i] = s.weightsOf(at)
	}

	const rememberedBits = 8
	var below [1 << rememberedBits]struct {
		level  int
		limit  uint64
		weight Fingerprint
	}
	of := make(map[fdd.Node]Fingerprint, len(nodes))
	of[fdd.Full] = 1
	for _, n := range nodes {
		if n.IsLeaf() {
			continue
		}
		var weights []Fingerprint
		if f, ok := s.FieldOf(n); ok {
			part := s.sliceOf(n)
			weights = bitWeights()[f][part.shift : part.shift+part.width]
		} else {
			weights = questionWeights[s.Level(n)-s.Probe-1]
		}
		var total, before Fingerprint
		for values, child := range s.Edges(n) {
			upTo := Fingerprint(1)
			if level := s.Level(n); values.Hi < s.Field(level).Max {
				// Many nodes have the same bounds.
				known := &below[(values.Hi*0x9e3779b97f4a7c15)>>(64-rememberedBits)]
				if known.level != level || known.limit != values.Hi+1 {
					known.level, known.limit, known.weight = level, values.Hi+1, weightBelow(values.Hi+1, weights)
				}
				upTo = known.weight
			}
			total, before = total.plus(upTo.minus(before).times(of[child])), upTo
		}
		of[n] = total
	}
	return sum.plus(weight("label " + label).times(of[set]))
}

// weightBelow returns the total weight of the values below limit.
func weightBelow(limit uint64, weights []Fingerprint) Fingerprint {
	sum, prefix := Fingerprint(0), Fingerprint(1)
	for bit := len(weights) - 1; bit >= bits.TrailingZeros64(limit); bit-- {
		withOne := prefix.times(weights[bit])
		if limit>>bit&1 == 1 {
			sum, prefix = sum.plus(prefix.minus(withOne)), withOne
		} else {
			prefix = prefix.minus(withOne)
		}
	}
	return sum
}

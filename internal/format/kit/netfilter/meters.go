package netfilter

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fddiff/fddiff/internal/model"
)

// arguments builds the name of a condition or an effect.
type arguments []model.Argument

// with adds an argument, unless its value is empty.
func (a arguments) with(key, value string) arguments {
	if value == "" {
		return a
	}
	return append(a, model.Argument{Key: key, Values: []string{value}})
}

// number adds an argument, unless it has its usual value.
func (a arguments) number(key string, n, usual uint64) arguments {
	if n == usual {
		return a
	}
	return a.with(key, strconv.FormatUint(n, 10))
}

// A Rate is the speed and the depth of a token bucket.
type Rate struct {
	Count uint64
	Per   time.Duration
	Bytes bool   // it counts bytes, not packets
	Burst uint64 // 0 for the default
}

const usualBurst = 5

// Periods names the periods that rates are given in, the shortest first.
var Periods = []string{"second", "minute", "hour", "day", "week"}

// Period returns the length of one of the Periods.
func Period(name string) time.Duration {
	return []time.Duration{time.Second, time.Minute, time.Hour, 24 * time.Hour, 7 * 24 * time.Hour}[slices.Index(Periods, name)]
}

// String spells the speed in the shortest unit that keeps the count whole.
func (r Rate) String() string {
	for _, unit := range Periods {
		if factor := uint64(r.Per / Period(unit)); r.Count%factor == 0 {
			counted := ""
			if r.Bytes {
				counted = "bytes"
			}
			return fmt.Sprintf("%d%s/%s", r.Count/factor, counted, unit)
		}
	}
	return ""
}

func (r Rate) arguments(a arguments) arguments {
	a = a.with("rate", r.String())
	if r.Bytes {
		// A bucket for bytes holds one period's worth besides the burst, so the period counts too.
		return a.number("burst", r.Burst, 0).number("period", uint64(r.Per/time.Second), 1)
	}
	return a.number("burst", cmp.Or(r.Burst, usualBurst), usualBurst)
}

// A Key is what a set is looked up by, or what a meter keeps its buckets by.
type Key []Property

// Word spells the key, the same in all formats.
func (k Key) Word() string {
	words := make([]string, len(k))
	for i, p := range k {
		words[i] = p.Word()
	}
	return strings.Join(words, ".")
}

// Sees returns the fields that the key is made of.
func (k Key) Sees() (seen model.FieldSet) {
	for _, p := range k {
		seen |= p.Sees
	}
	return seen
}

// Present holds for the packets that have all parts of the key.
func (k Key) Present() model.Expr {
	tests := make([]model.Expr, len(k))
	for i, p := range k {
		tests[i] = p.Present
	}
	return model.And(tests...)
}

// A Meter is a match with state of its own. Each method returns the condition that the packet is within its bounds.
type Meter struct {
	Text string
	At   model.Source
	// Name names the meter's state, if several rules can share that state.
	Name string
	// Key divides the packets among buckets. Without a key, all packets share a bucket.
	Key Key
	// Timeout is how long an idle bucket is kept, or 0.
	Timeout time.Duration
	// HasUsualTimeout says that the timeout is left to hashlimit, whose rules are translated to nftables without one.
	HasUsualTimeout bool
}

func (m Meter) condition(kind string, a arguments) *model.Condition {
	c := &model.Condition{Name: m.word(kind, a), Text: m.Text, Sees: m.Key.Sees(), Metered: true, State: m.Name, Position: m.At}
	if m.Name != "" {
		m.Name = ""
		c.Anonymous = m.word(kind, a)
	}
	return c
}

func (m Meter) word(kind string, a arguments) string {
	a = slices.Clone(a).with("name", m.Name).with("key", m.Key.Word()).number("timeout", uint64(m.Timeout.Milliseconds()), 0)
	return model.Name(kind, a...)
}

// bounded returns the condition that a packet is within a limit.
func (m Meter) bounded(kind string, a arguments, limit model.Limit) *model.Condition {
	c := m.condition(kind, a)
	limit.Kind += kind + " " + m.Key.Word()
	if len(m.Key) > 0 {
		limit.Unit += " for each " + m.Key.Word()
	}
	c.Text = limit.String()
	c.Limit, c.Ordinary, c.Phrases = &limit, model.Yes, [2]string{"is exceeded", "is not exceeded"}
	return c
}

func (r Rate) limit() model.Limit {
	l := model.Limit{Most: float64(r.Count) / r.Per.Seconds(), Burst: float64(r.Burst), Amount: strconv.FormatUint(r.Count, 10)}
	unit := Periods[slices.IndexFunc(Periods, func(name string) bool { return Period(name) == r.Per })]
	l.Unit = strings.Replace("a "+unit, "a hour", "an hour", 1)
	if r.Bytes {
		l.Kind, l.Unit = "bytes ", "bytes "+l.Unit
	} else if r.Burst == 0 {
		l.Burst = usualBurst
	}
	if r.Burst != 0 && (r.Bytes || r.Burst != usualBurst) {
		l.Unit += fmt.Sprintf(" (burst %d)", r.Burst)
	}
	return l
}

// Limit bounds a rate.
func (m Meter) Limit(r Rate) *model.Condition {
	c := m.bounded("limit", r.arguments(nil), r.limit())
	if len(m.Key) > 0 && !m.HasUsualTimeout {
		c.Meaning = c.Name
	}
	if m.Timeout == r.Per {
		m.Timeout = 0 // the default of hashlimit, which iptables-save leaves out
		c.Name = m.word("limit", r.arguments(nil))
	}
	return c
}

// Quota bounds the bytes since the rules were loaded.
func (m Meter) Quota(bytes uint64) *model.Condition {
	amount := strconv.FormatUint(bytes, 10)
	return m.bounded("quota", arguments{}.with("bytes", amount), model.Limit{Most: float64(bytes), Amount: amount, Unit: "bytes in all"})
}

// Connections bounds the number of connections.
func (m Meter) Connections(most uint64) *model.Condition {
	amount := strconv.FormatUint(most, 10)
	return m.bounded("connlimit", arguments{}.with("upto", amount), model.Limit{Most: float64(most), Amount: amount, Unit: "connections"})
}

// Draw returns a number below modulus, plus offset, that is new for each packet: in turn if kind is "inc", or else at random.
func (m Meter) Draw(kind string, modulus, offset uint64) Property {
	c := m.condition("numgen", arguments{}.with(kind, strconv.FormatUint(modulus, 10)).number("offset", offset, 0))
	if modulus == 1 {
		return Constant(offset, 32)
	}
	c.Values = model.Span(offset, offset+modulus-1)
	return Measure(c, 32)
}

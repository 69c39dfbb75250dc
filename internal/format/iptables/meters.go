package iptables

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// meter adds a match with state of its own that nftables has too. It reports whether the match is one.
func (b *builder) meter(m *extension) bool {
	// bound returns the option that gives the bound, and whether the packet must exceed it.
	bound := func(within, above string) (w word, exceeded bool) {
		o := m.find(within)
		if o == nil {
			o, exceeded = m.find(above), true
		}
		if o == nil {
			b.fail(m.name, "add --"+within, "the match %s has no bound", m.name.text)
			return word{}, false
		}
		return o.args[0], exceeded != o.negated
	}
	meter := netfilter.Meter{Text: meterText(m), At: b.line.Source}
	switch m.name.text {
	case "limit":
		rate := b.rate(m.value("limit", "3/hour"))
		rate.Burst = b.number(m.value("limit-burst", "0"), "value for --limit-burst", 10000)
		b.test(false, meter.Limit(rate))
	case "quota":
		w, exceeded := bound("quota", "")
		b.test(exceeded, meter.Quota(b.number(w, "quota", math.MaxUint64)))
	case "connlimit":
		w, exceeded := bound("connlimit-upto", "connlimit-above")
		meter.Key = b.maskedAddress(m, m.find("connlimit-daddr") == nil, "connlimit-mask")
		b.test(exceeded, meter.Connections(b.number(w, "number of connections", math.MaxUint32)))
	case "hashlimit":
		if m.find("hashlimit-rate-match") != nil {
			return false
		}
		w, exceeded := bound("hashlimit-upto", "hashlimit-above")
		b.test(exceeded, b.hashlimit(m, meter, b.rate(w)))
	case "statistic":
		o := m.find("every")
		if o == nil {
			return false
		}
		b.choose(m.value("mode", "nth"), "mode", []string{"nth"})
		meter.Text = "the turn of -m statistic --every " + o.args[0].text
		turn := meter.Draw("inc", max(b.number(o.args[0], "value for --every", math.MaxUint32), 1), 0)
		b.test(o.negated, turn.Is(b.number(m.value("packet", "0"), "value for --packet", math.MaxUint32)))
	default:
		return false
	}
	return true
}

// meterText spells a meter so that it matches when a packet is within its bounds.
func meterText(m *extension) string {
	within := m.only(func(option) bool { return true })
	for i, o := range within.options {
		if within.options[i].negated = false; m.spec != nil && strings.HasSuffix(o.name, "-above") {
			within.options[i].name = strings.TrimSuffix(o.name, "above") + "upto"
		}
	}
	_, text := spell("-m", within)
	return text
}

// maskedAddress returns the key for the source or the destination, cut to the prefix length of an option.
func (b *builder) maskedAddress(m *extension, source bool, option string) netfilter.Key {
	f := model.Families[b.family].Dst
	if source {
		f = model.Families[b.family].Src
	}
	w, mask := m.value(option, strconv.Itoa(f.Width())), model.Ones(f.Width())
	if strings.ContainsAny(w.text, ".:") {
		mask = b.address(w)
	} else {
		mask = mask.AndNot(model.Ones(f.Width() - int(b.number(w, "prefix length", uint64(f.Width())))))
	}
	if mask.IsZero() {
		return nil
	}
	return netfilter.Key{netfilter.Field(f).Bitwise(mask, model.Value{})}
}

func (b *builder) hashlimit(m *extension, meter netfilter.Meter, rate netfilter.Rate) *model.Condition {
	modes := []string{"dstip", "dstport", "srcip", "srcport"}
	var chosen []int
	if o := m.find("hashlimit-mode"); o != nil {
		for _, item := range o.args[0].split(",") {
			chosen = append(chosen, b.choose(item, "mode", modes))
		}
	}
	for i, key := range []netfilter.Key{
		b.maskedAddress(m, false, "hashlimit-dstmask"), {netfilter.Field(model.DstPort)},
		b.maskedAddress(m, true, "hashlimit-srcmask"), {netfilter.Field(model.SrcPort)},
	} {
		if slices.Contains(chosen, i) {
			meter.Key = append(meter.Key, key...)
		}
	}
	if rate.Burst = b.size(m.value("hashlimit-burst", "0")); rate.Bytes {
		meter.Timeout = map[bool]time.Duration{false: 15 * time.Second, true: time.Minute}[rate.Burst > 0]
	}
	if o := m.find("hashlimit-htable-expire"); o != nil {
		meter.Timeout = time.Duration(b.number(o.args[0], "number of milliseconds", math.MaxUint32)) * time.Millisecond
	}
	if meter.HasUsualTimeout = !rate.Bytes && (meter.Timeout == 0 || meter.Timeout == rate.Per); meter.HasUsualTimeout {
		meter.Timeout = 0
	}
	meter.Name = m.value("hashlimit-name", "").text
	most := m.value("hashlimit-htable-max", "0").text + " " + m.value("hashlimit-htable-gcinterval", "1000").text
	b.reader.ledger.Unchecked(ledger.Span{}, netfilter.SetSize("hashlimit "+meter.Name, most, b.line.Source))
	return meter.Limit(rate)
}

var sizePattern = lazy.Regexp(`^(\d+)([km]?)b?$`)

// size reads a count, perhaps with kb or mb.
func (b *builder) size(w word) uint64 {
	parts := sizePattern().FindStringSubmatch(w.text)
	if parts == nil {
		b.fail(w, "write a number, for bytes with b, kb or mb after it", "bad amount %q", w.text)
		return 0
	}
	w.text = parts[1]
	return b.number(w, "amount", math.MaxUint32) << map[string]int{"k": 10, "m": 20}[parts[2]]
}

// rate reads count[/unit].
func (b *builder) rate(w word) netfilter.Rate {
	parts := w.split("/")
	rate := netfilter.Rate{Per: time.Second, Bytes: strings.HasSuffix(parts[0].text, "b")}
	if sizePattern().MatchString(parts[0].text) {
		rate.Count = b.size(parts[0])
	}
	if rate.Count == 0 || len(parts) > 2 {
		b.fail(w, "write a rate such as 5/minute", "bad rate %q", w.text)
	} else if len(parts) == 2 {
		rate.Per = netfilter.Period(netfilter.Periods[b.choose(parts[1], "unit", netfilter.Periods[:4])])
	}
	return rate
}

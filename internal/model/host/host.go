// Package host tells which addresses lie behind each interface of a host.
package host

import (
	"maps"
	"net/netip"
	"slices"
	"strings"

	"go4.org/netipx"

	"github.com/fddiff/fddiff/internal/model"
)

// A Host is what is known about the machine that a ruleset is for. The zero Host means that nothing is known.
type Host struct {
	// Addresses maps each interface to the host's own addresses on it, with the prefix lengths of their networks.
	Addresses map[string][]netip.Prefix
	// Routes maps each interface to the further networks behind it. Networks under the empty name lie behind no interface.
	Routes map[string][]netip.Prefix
	// Warnings are about the files that the host was read from.
	Warnings []model.Notice
}

// Loopback is the interface that every host has.
const Loopback = "lo"

// Interfaces returns the names of the interfaces other than the loopback. A name may end in "*".
func (h Host) Interfaces() []string {
	names := slices.Sorted(slices.Values(slices.Concat(slices.Collect(maps.Keys(h.Addresses)), slices.Collect(maps.Keys(h.Routes)))))
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return name == "" || name == Loopback })
}

// WithAddresses maps every interface to the host's own addresses on it. It includes interfaces that only a route names.
func (h Host) WithAddresses() map[string][]netip.Prefix {
	all := map[string][]netip.Prefix{Loopback: h.Addresses[Loopback]}
	for _, name := range h.Interfaces() {
		all[name] = h.Addresses[name]
	}
	return all
}

// Named returns the values of an interface field that a name stands for. A name that ends in "*" is a prefix.
func Named(name string) model.Range {
	if prefix, wildcard := strings.CutSuffix(name, "*"); wildcard {
		return model.InterfacePrefix(prefix)
	}
	return model.InterfaceNamed(name)
}

func prefixes(all ...string) (parsed []netip.Prefix) {
	for _, text := range all {
		parsed = append(parsed, netip.MustParsePrefix(text))
	}
	return parsed
}

// HasDefault reports whether the host has a default route for a family.
func (h Host) HasDefault(family uint64) bool {
	return slices.ContainsFunc(slices.Concat(slices.Collect(maps.Values(h.Routes))...), func(p netip.Prefix) bool {
		return p.Bits() == 0 && model.FamilyOf(p.Addr()) == family
	})
}

// Behind returns the addresses of a family that lie behind an interface, because their longest route leads there. An
// address without any route may lie behind every interface.
func (h Host) Behind(name string, family uint64) []model.Range {
	owners := map[netip.Prefix]bool{} // true for the networks of this interface
	for _, table := range []map[string][]netip.Prefix{h.Addresses, h.Routes, {Loopback: prefixes("127.0.0.0/8", "::1/128")}} {
		for owner, networks := range table {
			for _, p := range networks {
				owners[p.Masked()] = owners[p.Masked()] || owner == name
			}
		}
	}
	var set netipx.IPSetBuilder
	if name != Loopback {
		set.Complement()
	}
	for _, p := range slices.SortedFunc(maps.Keys(owners), func(a, b netip.Prefix) int { return a.Bits() - b.Bits() }) {
		if owners[p] {
			set.AddPrefix(p)
		} else {
			set.RemovePrefix(p)
		}
	}
	// Unspecified and link-local addresses occur on every link. The host reaches its own addresses over the loopback.
	extra := prefixes("0.0.0.0/32", "::/128", "fe80::/10")
	if name == Loopback {
		extra = nil
		for _, p := range slices.Concat(slices.Collect(maps.Values(h.Addresses))...) {
			set.Add(p.Addr())
		}
	}
	for _, p := range extra {
		set.AddPrefix(p)
	}
	built, _ := set.IPSet() // it fails only for a prefix that is not valid
	var ranges []model.Range
	for _, r := range built.Ranges() {
		if model.FamilyOf(r.From()) == family {
			ranges = append(ranges, model.Range{Lo: model.FromAddr(r.From()), Hi: model.FromAddr(r.To())})
		}
	}
	return ranges
}

// Unforged holds for the packets of a family whose source lies behind the interface that they come in by.
func (h Host) Unforged(family uint64) model.Expr {
	return h.fitting(model.InInterface, model.Families[family].Src, family)
}

// Routed holds for the packets of a family whose destination lies behind the interface that they leave by.
func (h Host) Routed(family uint64) model.Expr {
	if len(h.Interfaces()) == 0 {
		return model.Always
	}
	dst := model.Families[family].Dst
	groups := Networks(family, prefixes("224.0.0.0/4", "255.255.255.255/32", "ff00::/8")...)
	return model.Any{model.Within(dst, groups...), h.fitting(model.OutInterface, dst, family)}
}

func (h Host) fitting(device, address model.Field, family uint64) model.Expr {
	options := model.Any{model.Not{Expr: device.Present()}}
	for _, name := range append(h.Interfaces(), Loopback) {
		options = append(options, model.All{model.Within(device, Named(name)), model.Within(address, h.Behind(name, family)...)})
	}
	if len(h.Interfaces()) == 0 {
		options = append(options, model.Not{Expr: model.Within(device, Named(Loopback))})
	}
	return options
}

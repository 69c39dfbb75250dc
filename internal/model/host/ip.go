package host

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
)

// interfaceLine fits the start of an interface in "ip addr", or of any line with -o.
var interfaceLine = lazy.Regexp(`^\d+: ([^\s:@]+)`)

// ParsePrefix reads a network. A bare address is read as the network of that address alone.
func ParsePrefix(word string) (netip.Prefix, bool) {
	if addr, err := netip.ParseAddr(word); err == nil {
		return netip.PrefixFrom(addr, addr.BitLen()), true
	}
	p, err := netip.ParsePrefix(word)
	return p, err == nil
}

func after(key string, words []string) string {
	if i := slices.Index(words, key); i >= 0 && i+1 < len(words) {
		return words[i+1]
	}
	return ""
}

func add(table *map[string][]netip.Prefix, name string, networks ...netip.Prefix) {
	if *table == nil {
		*table = map[string][]netip.Prefix{}
	}
	(*table)[name] = append((*table)[name], networks...)
}

// notShown returns an error that does not repeat the line, for the file may be something else.
func notShown(at model.Source, message, advice string) *model.Error {
	at.Text = ""
	return at.Fault(0, message, advice)
}

// ReadAddresses adds what "ip addr" has printed, also with -o or -br.
func (h *Host) ReadAddresses(file model.File) *model.Error {
	const advice = "give the output of: ip addr"
	name := ""
	for _, source := range file.Sources() {
		words := strings.Fields(source.Text)
		var own []string
		switch start := interfaceLine().FindStringSubmatch(source.Text); {
		case len(words) == 0:
			continue
		case start != nil:
			name = start[1]
		case len(words) > 1 && slices.Contains([]string{"UP", "DOWN", "UNKNOWN", "DORMANT", "LOWERLAYERDOWN"}, words[1]):
			name, _, _ = strings.Cut(words[0], "@")
			own = slices.DeleteFunc(slices.Clone(words[2:]), func(word string) bool { return !strings.ContainsAny(word, ".:") })
		case name == "" || !strings.ContainsAny(source.Text[:1], " \t"):
			return notShown(source, "this is not a line of ip addr", advice)
		}
		if fault := checkName(source, name); fault != nil {
			return fault
		} else if address := cmp.Or(after("inet", words), after("inet6", words)); address != "" {
			own = append(own, address)
			if peer, ok := ParsePrefix(after("peer", words)); ok {
				add(&h.Routes, name, peer)
			}
		}
		add(&h.Addresses, name)
		for _, word := range own {
			p, ok := ParsePrefix(word)
			if ok {
				add(&h.Addresses, name, p)
			} else if strings.Contains(word, "XX") {
				h.Warnings = append(h.Warnings, source.Notice("this address is blanked, so its network is not known"))
			} else {
				return source.Fault(strings.Index(source.Text, word), "bad address "+strconv.Quote(word), advice)
			}
		}
	}
	if name == "" {
		return notShown(model.Source{File: file.Name, Line: 1}, "the file has no interface", advice)
	}
	return nil
}

// routeKinds are the words that may come before the network in a line of "ip route".
var routeKinds = []string{"unicast", "blackhole", "unreachable", "prohibit", "throw", "local", "broadcast", "anycast", "multicast"}

// ReadRoutes adds what "ip route" or "ip -6 route" has printed.
func (h *Host) ReadRoutes(file model.File) *model.Error {
	const advice = "give the output of ip route, or of ip -6 route"
	// A default route may have no address that tells its family.
	family, routes := model.IPv4, 0
	var network netip.Prefix
	for _, source := range file.Sources() {
		words := strings.Fields(source.Text)
		if len(words) == 0 {
			continue
		}
		kind := "unicast"
		if len(words) > 1 && slices.Contains(routeKinds, words[0]) {
			kind, words = words[0], words[1:]
		}
		p, ok := ParsePrefix(words[0])
		switch {
		case words[0] == "default":
			// Only the routes of IPv6 have a preference.
			if via, err := netip.ParseAddr(after("via", words)); err == nil {
				family = model.FamilyOf(via)
			} else if after("pref", words) != "" {
				family = model.IPv6
			}
			network = netip.PrefixFrom(model.Value{}.Addr(model.Families[family].Src.Width()), 0)
		case ok:
			network, family = p, model.FamilyOf(p.Addr())
		case words[0] != "nexthop" || routes == 0:
			return notShown(source, "this is not a line of ip route", advice)
		}
		if fault := checkName(source, after("dev", words)); fault != nil {
			return fault
		}
		routes++
		switch {
		case kind == "blackhole", kind == "unreachable", kind == "prohibit":
			add(&h.Routes, "", network)
		case kind == "unicast" && after("dev", words) != "":
			add(&h.Routes, after("dev", words), network)
		}
	}
	if routes == 0 {
		return notShown(model.Source{File: file.Name, Line: 1}, "the file has no route", advice)
	}
	return nil
}

func checkName(source model.Source, name string) *model.Error {
	if len(name) > model.MaxInterfaceName {
		return notShown(source, "the name of this interface is longer than 15 bytes", "give the output of ip as it is")
	}
	return nil
}

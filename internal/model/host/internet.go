package host

import (
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// These follow IANA's registries of special-purpose addresses. Documentation addresses are in none of the lists.
const (
	// noPeers are the addresses that no other host has: unspecified, loopback, link-local, multicast and reserved ones.
	noPeers = "0.0.0.0/8 127.0.0.0/8 169.254.0.0/16 192.0.0.0/24 224.0.0.0/3 ::/3 4000::/2 8000::/2 c000::/3 e000::/4 f000::/5 f800::/6 fe00::/7"
	// private are the private and shared addresses, and those for benchmarks.
	private = "10.0.0.0/8 100.64.0.0/10 172.16.0.0/12 192.168.0.0/16 198.18.0.0/15 fc00::/7"
)

// Internet returns the addresses of a family that the name "internet" stands for.
func Internet(family uint64) []model.Range { return allBut(family, noPeers+" "+private) }

// Peers returns the addresses of a family that another host can have.
func Peers(family uint64) []model.Range { return allBut(family, noPeers) }

func allBut(family uint64, networks string) []model.Range {
	return model.Gaps(model.Families[family].Src.Domain(), Networks(family, prefixes(strings.Fields(networks)...)...))
}

// Networks returns the addresses of those of some networks that are of a family.
func Networks(family uint64, networks ...netip.Prefix) (ranges []model.Range) {
	for _, p := range networks {
		if model.FamilyOf(p.Addr()) == family {
			ranges = append(ranges, model.Block(model.FromAddr(p.Addr()), p.Addr().BitLen()-p.Bits()))
		}
	}
	return model.Merge(ranges)
}

// These are the beginnings of the names that programs give the interfaces which they make.
var (
	ofGuests  = []string{"docker", "br-", "veth", "virbr", "vnet", "lxc", "lxd", "cni", "podman", "cali", "flannel"}
	ofTunnels = []string{"wg", "tun", "tailscale", "zt"}
)

// Guests returns the interfaces that lead to the host's own containers and virtual machines, going by their names.
func Guests() []model.Range { return named(ofGuests) }

// Tunnels returns the interfaces of private networks that are laid over another, going by their names.
func Tunnels() []model.Range { return named(ofTunnels) }

// InnerNames returns the beginnings of the names of the interfaces that seldom face the internet.
func InnerNames() []string { return slices.Concat(ofGuests, ofTunnels, []string{"lan", Loopback}) }

func named(starts []string) (ranges []model.Range) {
	for _, start := range starts {
		ranges = append(ranges, model.InterfacePrefix(start))
	}
	return model.Merge(ranges)
}

// Own returns the host's own addresses of a family on some interfaces or, if none is named, on all.
func (h Host) Own(family uint64, interfaces ...string) []model.Range {
	var own []netip.Prefix
	for name, addresses := range h.Addresses {
		for _, p := range addresses {
			if len(interfaces) == 0 || slices.Contains(interfaces, name) {
				own = append(own, netip.PrefixFrom(p.Addr(), p.Addr().BitLen()))
			}
		}
	}
	return Networks(family, own...)
}

// Multicast returns the addresses of a family's groups.
func Multicast(family uint64) []model.Range {
	return Networks(family, prefixes("224.0.0.0/4", "ff00::/8")...)
}

// Broadcasts returns the addresses of a family that stand for all the hosts of one of the host's networks.
func (h Host) Broadcasts(family uint64) (ranges []model.Range) {
	for _, p := range slices.Concat(slices.Collect(maps.Values(h.Addresses))...) {
		if family == model.IPv4 && p.Addr().Is4() && p.Bits() < 31 {
			ranges = append(ranges, model.Block(Networks(family, p)[0].Hi, 0))
		}
	}
	return model.Merge(append(ranges, Networks(family, netip.MustParsePrefix("255.255.255.255/32"))...))
}

package host_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
)

func file(text string) model.File { return model.File{Name: "f", Lines: strings.Split(text, "\n")} }

var addresses = map[string]string{
	"ip addr": `1: lo: <LOOPBACK,UP,LOWER_UP> mtu 65536 qdisc noqueue state UNKNOWN group default qlen 1000
    link/loopback 00:00:00:00:00:00 brd 00:00:00:00:00:00
    inet 127.0.0.1/8 scope host lo
       valid_lft forever preferred_lft forever
2: lan@if3: <BROADCAST,MULTICAST,UP,LOWER_UP> mtu 1500 qdisc noqueue state UP group default qlen 1000
    inet 192.0.2.1/24 brd 192.0.2.255 scope global lan
    inet6 2001:db8::1/64 scope global
3: wan: <NO-CARRIER,BROADCAST,MULTICAST,UP> mtu 1500 state DOWN`,
	"ip -o addr": `1: lo    inet 127.0.0.1/8 scope host lo\       valid_lft forever preferred_lft forever
2: lan    inet 192.0.2.1/24 brd 192.0.2.255 scope global lan\       valid_lft forever preferred_lft forever
2: lan    inet6 2001:db8::1/64 scope global \       valid_lft forever preferred_lft forever`,
	"ip -br addr": "lo UNKNOWN 127.0.0.1/8\nlan@if3 UP 192.0.2.1/24 metric 100 2001:db8::1/64\nwan DOWN",
}

const routes = `default via 203.0.113.1 dev wan proto dhcp
198.51.100.0/24 via 192.0.2.9 dev lan
198.51.100.7 dev wan scope link
blackhole 198.51.100.128/25
203.0.113.64/26
	nexthop via 192.0.2.9 dev lan weight 1
	nexthop via 203.0.113.1 dev wan weight 1`

func TestAnAddressLiesBehindItsLongestRoute(t *testing.T) {
	for command, text := range addresses {
		var h host.Host
		for _, fault := range []*model.Error{h.ReadAddresses(file(text)), h.ReadRoutes(file(routes))} {
			if fault != nil {
				t.Fatalf("%s: %v", command, fault)
			}
		}
		for address, want := range map[string]string{
			"192.0.2.7": "lan", "192.0.2.1": "lan lo", "127.0.0.2": "lo", "203.0.113.9": "wan", "198.51.100.6": "lan", "198.51.100.7": "wan",
			"198.51.100.200": "", "203.0.113.65": "lan wan", "2001:db8::2": "lan", "3fff::1": "lan wan", "0.0.0.0": "lan wan",
		} {
			addr := netip.MustParseAddr(address)
			got := slices.DeleteFunc(append(h.Interfaces(), host.Loopback), func(name string) bool {
				return !slices.ContainsFunc(h.Behind(name, model.FamilyOf(addr)), func(r model.Range) bool { return r.Contains(model.FromAddr(addr)) })
			})
			if strings.Join(got, " ") != want {
				t.Errorf("%s: %s lies behind %q, want %q", command, address, got, want)
			}
		}
		if !h.HasDefault(model.IPv4) || h.HasDefault(model.IPv6) {
			t.Errorf("%s: only IPv4 has a default route", command)
		}
	}
}

func TestAnotherFileIsRefusedAndNotShown(t *testing.T) {
	var h host.Host
	for _, text := range []string{"password=secret", ""} {
		for _, fault := range []*model.Error{h.ReadAddresses(file(text)), h.ReadRoutes(file(text))} {
			if fault == nil || fault.Line != 1 || fault.Text != "" || strings.Contains(fault.Error(), "secret") {
				t.Errorf("%q: %+v", text, fault)
			}
		}
	}
}

// FuzzHost checks that whatever is read can be asked.
func FuzzHost(f *testing.F) {
	for _, text := range addresses {
		f.Add(text, routes)
		f.Add(text, "default dev sixteen-letters0")
		f.Add("sixteen-letters0 UP 192.0.2.1/24\n"+text, routes)
	}
	f.Add("0: inet inet6 0", routes)
	f.Fuzz(func(t *testing.T, addresses, routes string) {
		var h host.Host
		if h.ReadAddresses(file(addresses)) != nil || h.ReadRoutes(file(routes)) != nil {
			return
		}
		h.Unforged(model.IPv4)
		h.Routed(model.IPv6)
		if len(h.Behind(host.Loopback, model.IPv4)) == 0 && !strings.Contains(addresses+routes, "127.") {
			t.Error("nothing lies behind the loopback")
		}
	})
}

package netfilter

import (
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// The stores that a packet can write to and later read from.
var (
	// BytesStore holds the parts of the packet that are not fields.
	BytesStore      = model.Store{Name: "bytes"}
	MetaStore       = model.Store{Name: "meta"}
	ConnectionStore = model.Store{Name: "connection"}
	// SetStore has a part for each set.
	SetStore = model.Store{Name: "sets"}

	DSCPStore = BytesStore.In("dscp")
	ECNStore  = BytesStore.In("ecn")
	// TransportStore holds all that follows the IP header.
	TransportStore = BytesStore.In("transport")
	LabelStore     = ConnectionStore.In("label")
)

// StoreOf returns the store of something that is named as in an [Assignment].
func StoreOf(what string) model.Store {
	switch what {
	case "nftrace":
		return model.Store{}
	case "dscp", "ecn":
		return BytesStore.In(what)
	case "mss":
		return TransportStore
	case "priority", "pkttype", "secmark", "broute":
		return MetaStore.In(what)
	case "ct-label":
		return LabelStore
	case "ct-helper", "ct-timeout", "ct-expectation", "ct-event", "ct-ctevents", "ct-expevents", "flowtable":
		return statusStore // they show in the connection's status or in the time that it has left
	case "ct-secmark", "ct-zone", "ct-zone-orig", "ct-zone-reply":
		return ConnectionStore
	}
	return BytesStore
}

// HeaderStore returns the store of a part of a header. Both are named as in nftables.
func HeaderStore(header, part string) model.Store {
	switch {
	case header == "ether", header == "vlan", header == "arp":
		return BytesStore.In("link")
	case part == "checksum", header == "ip" && part == "hdrlength":
		return BytesStore
	case header == "ip", header == "ip6":
		return BytesStore.In("network")
	case header == "tcp", header == "udp", header == "icmp", header == "icmpv6", header == "th":
		return TransportStore
	}
	return BytesStore
}

var statusStore = ConnectionStore.In("status")

// DependsOnStores reports whether a rule computes a value, or makes a key, from something that is in a store.
func DependsOnStores(rule *model.Rule) bool {
	var seen model.FieldSet
	for _, step := range rule.Steps {
		switch step := step.(type) {
		case model.Test:
			seen |= model.Sees(step.Expr)
		case *model.Effect:
			seen |= step.Sees
		case model.Change:
			seen |= step.Rewrite.Sees()
		}
	}
	return seen.Has(model.Stored)
}

// ShowWrites has each write to one of some stores change the field Stored too. What is computed after the write then
// differs from what is computed before it.
func ShowWrites(tables []*model.Table, stores []model.Store) {
	for _, t := range tables {
		for rule := range model.Rules(slices.Values(t.Chains)) {
			for i := len(rule.Steps) - 1; i >= 0; i-- {
				e, isEffect := rule.Steps[i].(*model.Effect)
				if isEffect && slices.ContainsFunc(stores, e.Writes.Overlaps) {
					write := Computed(model.Stored, e.Name, e.Text, e.Sees|model.Fields(model.Stored))
					rule.Steps = slices.Insert(rule.Steps, i+1, model.Step(model.Assign(write)))
				}
			}
		}
	}
}

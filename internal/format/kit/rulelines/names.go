package rulelines

import (
	"slices"
	"strings"
	"unicode"
)

// NamesFirewall reports whether a word of a name or a path is that of a firewall, as in geerlingguy.firewall or /etc/ufw/user.rules.
func NamesFirewall(name string) bool {
	isGap := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	return slices.ContainsFunc(strings.FieldsFunc(strings.ToLower(name), isGap), func(word string) bool {
		switch word {
		case "firewall", "firewalls", "firewalld", "iptables", "ip6tables", "ebtables", "arptables", "nftables", "nft", "netfilter",
			"ipset", "ipsets", "ufw", "ferm", "shorewall", "shorewall6", "csf", "pf", "ipfw", "firehol", "awall":
			return true
		}
		return false
	})
}

// NameWords has, with [Words], a piece of each name in lower case that [NamesFirewall] knows, but for the shortest.
var NameWords = []string{"ferm", "shorewall", "netfilter", "firehol", "awall", "pf.", "pf_"}

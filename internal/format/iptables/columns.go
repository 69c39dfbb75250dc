package iptables

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model/names"
)

var (
	ruleNumber = lazy.Regexp(`^\s*\d+\s`)
	// The target, if there is one, comes after a single space. Older versions leave "opt" blank for IPv6.
	columns = lazy.Regexp(`^\s*\d+[KMGT]?\s+\d+[KMGT]? (\S*) +(!?)([\w-]*\w) *(--|-f|!f| ) +(!?)(\S+) +(!?)(\S+) +(!?)(\S+) +(!?)([^\s\[]+) *(\[goto\])?`)
)

// listedRule returns the options for a rule as "iptables -L -n -v" prints it.
func listedRule(l *line, isNumbered bool) string {
	rest := strings.TrimRight(l.Text, " \t")
	if isNumbered {
		rest = rest[len(ruleNumber().FindString(rest)):]
	}
	c := columns().FindStringSubmatch(rest)
	if c == nil {
		l.fail(word{}, "give the output of iptables -L -n -v as it is, with one rule on each line", "this line lacks some of the columns of a rule")
		return ""
	}
	target, fragment, isGoto := c[1], c[4], c[13] != ""
	if c[6] == "any" && c[8] == "any" || c[10] == "anywhere" || c[12] == "anywhere" {
		l.fail(word{}, "list the rules with iptables -L -n -v or, better, iptables-save", "without -n, addresses and ports have the names that only the host knows")
	}
	var options []string
	add := func(negation, option, value, all string) {
		if value != all || negation != "" {
			options = append(options, negation, option, map[bool]string{true: "+", false: value}[value == "*"])
		}
	}
	add(c[2], "-p", map[bool]string{true: "0", false: c[3]}[c[3] == "all"], "0")
	add(c[5], "-i", c[6], "*")
	add(c[7], "-o", c[8], "*")
	// Even the whole address space tells the family.
	options = append(options, c[9], "-s", c[10], c[11], "-d", c[12], map[string]string{"-f": "-f", "!f": "! -f"}[fragment])
	matches, targetOptions := listedExtensions(l, rest[len(c[0]):], target)
	if options = append(options, matches...); target != "" {
		options = append(options, map[bool]string{true: "-g", false: "-j"}[isGoto], target)
	}
	return strings.Join(slices.DeleteFunc(append(options, targetOptions...), func(s string) bool { return s == "" }), " ")
}

// listedExtensions reads what follows the columns. A listing marks neither where an extension
// ends nor all that it does, so one that is not known cannot even become a condition.
func listedExtensions(l *line, rest, target string) (matches, targetOptions []string) {
	match := "" // the last one
	for rest = strings.TrimLeft(rest, " "); rest != "" && l.fault == nil; rest = strings.TrimLeft(rest, " ") {
		at := word{offset: len(strings.TrimRight(l.Text, " \t")) - len(rest)}
		i := slices.IndexFunc(printouts, func(p printout) bool {
			owners := strings.Fields(p.owners)
			return (slices.Contains(owners, target) && targetSpecs[target] != nil || targetOptions == nil && (p.owners == "" || slices.Contains(owners, match))) && p.pattern().MatchString(rest)
		})
		if i < 0 {
			l.fail(at, "use the output of iptables-save or iptables -S", "this extension cannot be read back from a listing")
			break
		}
		p := printouts[i]
		found := p.pattern().FindStringSubmatchIndex(rest)
		options := string(p.pattern().ExpandString(nil, p.options, rest, found))
		if p.spell != nil {
			options = p.spell(p.pattern().FindStringSubmatch(rest))
		}
		if rest = rest[found[1]:]; p.options == comment && strings.Contains(rest, "*/") && !strings.HasPrefix(rest, " /*") {
			l.fail(at, "use the output of iptables-save or iptables -S", "it is not clear where this comment ends")
		}
		if p.owners != "" && p.owners == strings.ToUpper(p.owners) {
			targetOptions = append(targetOptions, options)
		} else if matches = append(matches, options); strings.HasPrefix(options, "-m ") {
			match = strings.Fields(options)[1]
		}
	}
	return matches, targetOptions
}

// A printout is a piece of what extensions print, in this or an earlier version of iptables.
type printout struct {
	// owners has the matches that it may continue or, in capitals, the targets that it is of. Without any, it starts a match.
	owners  string
	pattern func() *regexp.Regexp
	// options is a template for the pattern's groups, unless spell makes the options from them.
	options string
	spell   func(groups []string) string
}

func prints(owners, pattern, options string) printout {
	return printout{owners: owners, pattern: lazy.Regexp("^(?:" + pattern + ")"), options: options}
}

func spells(owners, pattern string, spell func(groups []string) string) printout {
	p := prints(owners, pattern, "")
	p.spell = spell
	return p
}

// namesOfBits spells a number as a list. A bit without a name gets one that no reader takes.
func namesOfBits(number string, bits []string) (list []string) {
	n, _ := strconv.ParseUint(number, 0, 16)
	for bit := range 16 {
		if n>>bit&1 == 1 {
			list = append(list, append(slices.Clip(bits), slices.Repeat([]string{"unknown"}, 16)...)[bit])
		}
	}
	return list
}

func inQuotes(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}

const comment = "-m comment --comment listed"

// The first that fits counts.
var printouts = []printout{
	prints("REJECT", `reject-with (\S+)$`, "--reject-with $1"),
	spells("LOG", "LOG flags (\\d{1,4}) level (\\d)(?: prefix [\"`](.*)[\"'])?$", func(g []string) string {
		flags := namesOfBits(g[1], []string{"--log-tcp-sequence", "--log-tcp-options", "--log-ip-options", "--log-uid", "unknown", "--log-macdecode"})
		return strings.Join(append(flags, "--log-level", g[2], map[bool]string{true: "--log-prefix " + inQuotes(g[3])}[g[3] != ""]), " ")
	}),
	prints("NFLOG", `(nflog-(?:group|range|size|threshold)) (\d+)`, "--$1 $2"),
	prints("NFLOG", `nflog-prefix +("(?:[^"\\]|\\.)*"|\S+)`, "--nflog-prefix $1"),
	prints("NFQUEUE", `NFQUEUE (num|balance) ([\d:]+)`, "--queue-$1 $2"),
	prints("NFQUEUE", `(bypass|cpu-fanout)`, "--queue-$1"),
	prints("DNAT", `to:(\S+)`, "--to-destination $1"),
	prints("SNAT", `to:(\S+)`, "--to-source $1"),
	prints("NETMAP", `(?:to:)?([\d.]+/[\d.]+|[[:xdigit:]]*:[[:xdigit:]:]+/\S+)$`, "--to $1"),
	prints("REDIRECT MASQUERADE", `(?:redir ports|masq ports:) (\S+)`, "--to-ports $1"),
	prints("DNAT SNAT REDIRECT MASQUERADE", `(random-fully|random|persistent)\b`, "--$1"),
	prints("MARK", `MARK (set|or|and|xor) (0x[[:xdigit:]]+)$`, "--$1-mark $2"),
	prints("CONNMARK", `CONNMARK (set|or|and|xor) (0x[[:xdigit:]]+)$`, "--$1-mark $2"),
	prints("MARK CONNMARK", `(?:CONN)?MARK xset (\S+)$`, "--set-xmark $1"),
	prints("CONNMARK", `CONNMARK (save|restore)\b`, "--$1-mark"),
	prints("CONNMARK", `((?:nf|ct)?mask) (0x[[:xdigit:]]+)`, "--$1 $2"),
	prints("TCPMSS", `TCPMSS clamp to PMTU$`, "--clamp-mss-to-pmtu"),
	prints("TCPMSS", `TCPMSS set (\d+)$`, "--set-mss $1"),
	prints("CT", `CT notrack$|NOTRACK$`, "--notrack"),
	prints("CT", `CT helper (\S+)$`, "--helper $1"),
	prints("NOTRACK", `NOTRACK$`, ""),
	prints("CHECKSUM", `CHECKSUM fill$`, "--checksum-fill"),

	prints("tcp udp sctp dccp", `([sd])pts?:(!?)(\d+(?::\d+)?)`, "$2 --${1}port $3"),
	spells("tcp", `flags: ?(!?) ?(0x[[:xdigit:]]{2})/(0x[[:xdigit:]]{2})`, func(g []string) string {
		list := func(bits string) string { return strings.Join(append(namesOfBits(bits, names.TCPFlags), "NONE"), ",") }
		return g[1] + " --tcp-flags " + list(g[2]) + " " + list(g[3])
	}),
	prints("recent", `seconds: (\d+)`, "--seconds $1"),
	prints("recent", `hit_count: (\d+)`, "--hitcount $1"),
	prints("recent", `reap\b`, "--reap"),
	prints("recent", `TTL-Match`, "--rttl"),
	prints("recent", `name: (\S+) side: (source|dest)`, "--name $1 --r$2"),
	prints("recent", `mask: (\S+)`, "--mask $1"),
	prints("addrtype", `(src|dst)-type (!?)([A-Z]+(?:,[A-Z]+)*)`, "$2 --$1-type $3"),
	prints("addrtype", `limit-(in|out)\b`, "--limit-iface-$1"),
	prints("rpfilter", `(loose|validmark|accept-local|invert)\b`, "--$1"),
	prints("rt", `segslefts?:(!?)([\d:]+)`, "$1 --rt-segsleft $2"),
	prints("physdev", `(!?) ?(--physdev-(?:is-\w+|(?:in|out) \S+))`, "$1 $2"),

	prints("", `/\* .*? \*/`, comment),
	prints("", `tcpmss match (!?)(\S+)`, "-m tcpmss $1 --mss $2"),
	prints("", `(tcp|udp|sctp|dccp)`, "-m $1"),
	prints("", `multiport ([sd]?ports) +(!?) ?([\d:,]+)`, "-m multiport $2 --$1 $3"),
	prints("", `icmp ?(!?)type (\d+) code (\d+)`, "-m icmp $1 --icmp-type $2/$3"),
	prints("", `icmp ?(!?)type (\d+)`, "-m icmp $1 --icmp-type $2"),
	prints("", `ipv6-icmp ?(!?)type (\d+) code (\d+)`, "-m icmp6 $1 --icmpv6-type $2/$3"),
	prints("", `ipv6-icmp ?(!?)type (\d+)`, "-m icmp6 $1 --icmpv6-type $2"),
	prints("", `(!?) ?state ([A-Z,]+)`, "-m state $1 --state $2"),
	prints("", `(!?) ?ctstate ([A-Z,]+)`, "-m conntrack $1 --ctstate $2"),
	prints("", `limit: avg (\S+) burst (\d+)`, "-m limit --limit $1 --limit-burst $2"),
	prints("", `MAC ?(!?) ?((?:\w\w:){5}\w\w)`, "-m mac $1 --mac-source $2"),
	prints("", `(mark|connmark) match +(!?) ?(0x\S+)`, "-m $1 $2 --mark $3"),
	spells("", `(!?) ?recent: (SET|CHECK|UPDATE|REMOVE)`, func(g []string) string {
		return "-m recent " + g[1] + " --" + strings.Replace(strings.ToLower(g[2]), "check", "rcheck", 1)
	}),
	prints("", `source IP range (!?) ?(\S+)`, "-m iprange $1 --src-range $2"),
	prints("", `destination IP range (!?) ?(\S+)`, "-m iprange $1 --dst-range $2"),
	prints("", `rpfilter`, "-m rpfilter"),
	prints("", `rt type:(!?)(\d+)`, "-m rt $1 --rt-type $2"),
	prints("", `policy match dir (in|out) pol (ipsec|none)`, "-m policy --dir $1 --pol $2"),
	prints("", `ADDRTYPE match`, "-m addrtype"),
	prints("", `PHYSDEV match`, "-m physdev"),
	prints("", `PKTTYPE (!?)= (\w+)`, "-m pkttype $1 --pkt-type $2"),
	prints("", `(!?) ?owner UID match (\S+)`, "-m owner $1 --uid-owner $2"),
	prints("", `(!?) ?owner GID match (\S+)`, "-m owner $1 --gid-owner $2"),
	prints("", `(!?) ?match-set (\S+) ((?:src|dst|,)+)`, "-m set $1 --match-set $2 $3"),
	prints("", `length (!?)(\d+(?::\d+)?)`, "-m length $1 --length $2"),
	spells("", `(TTL|HL) match (?:TTL|HL) (==|!=|<|>) (\d+)`, func(g []string) string {
		option := map[string]string{"==": "--X-eq", "!=": "! --X-eq", "<": "--X-lt", ">": "--X-gt"}[g[2]]
		return strings.ReplaceAll("-m X "+option, "X", strings.ToLower(g[1])) + " " + g[3]
	}),
}

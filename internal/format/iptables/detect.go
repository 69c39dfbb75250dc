package iptables

import (
	"net/netip"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

var (
	startsWithIPv4 = lazy.Regexp(`^(\d+\.){3}\d`)
	tableLine      = lazy.Regexp(`^\s*\*(filter|nat|mangle|raw|security)\s*$`)
	ruleLine       = lazy.Regexp(`^\s*(\[\d+:\d+\]\s*)?(-[46] )?(-[AI]|--append) \S+ .*-[jg] \S|^:(INPUT|FORWARD|OUTPUT) (ACCEPT|DROP)`)
)

// Begins reports whether the first line that is not a comment or a conflict marker is one of ours.
func Begins(lines []string) bool {
	i := slices.IndexFunc(lines, func(l string) bool { return !isBlankOrComment(l) && !model.IsConflictMarker(l) })
	return i >= 0 && isOurs(lines[i])
}

// Appears reports whether any line is one of ours.
func Appears(lines []string) bool { return slices.ContainsFunc(lines, isOurs) }

func isOurs(line string) bool {
	// Most lines of most files are spared the patterns.
	if trimmed := strings.TrimLeft(line, " \t\r\f"); trimmed == "" || !strings.Contains("*[-:C", trimmed[:1]) {
		return false
	}
	return tableLine().MatchString(line) || ruleLine().MatchString(line) || startsListing(line)
}

// An evidence counts, for each family, what only its iptables would load, what merely suggests it, and the lines with -4 or -6.
type evidence struct {
	proofs, hints, restricted [len(model.Families)]int32
}

func (e *evidence) add(more evidence) {
	for family := range model.Families {
		e.proofs[family] += more.proofs[family]
		e.hints[family] += more.hints[family]
		e.restricted[family] += more.restricted[family]
	}
}

// familyByName returns the family to try first.
func familyByName(name string) uint64 {
	if base := strings.ToLower(path.Base(name)); strings.Contains(base, "ip6") || strings.Contains(base, "v6") {
		return model.IPv6
	}
	return model.IPv4
}

// detectFamilies tells which families a file is for, and whether that is only a guess.
func detectFamilies(name string, lines []string, e evidence) (families []uint64, guessed bool) {
	proofs, hints, restricted := e.proofs, e.hints, e.restricted
	base := strings.ToLower(path.Base(name))
	saved6 := strings.Contains(base, "ip6tables") || len(lines) > 0 && strings.Contains(lines[0], "ip6tables-save")
	// The majority wins, so that one stray address is the error and not all the others.
	is6 := proofs[model.IPv6] > proofs[model.IPv4] || proofs[model.IPv6] == proofs[model.IPv4] && (saved6 || hints[model.IPv6] > hints[model.IPv4])
	guessed = proofs[model.IPv4]+proofs[model.IPv6] == 0
	family := model.IPv4
	if extension := path.Ext(base); extension == ".v4" || extension == ".v6" {
		is6, guessed = extension == ".v6", false
	}
	if is6 {
		family = model.IPv6
	}
	// -4 and -6 are for a file that both programs load, whatever its name.
	if all := restricted[model.IPv4] + restricted[model.IPv6]; all > restricted[family] || all > 0 && guessed {
		return []uint64{model.IPv4, model.IPv6}, false
	}
	return []uint64{family}, guessed
}

// onlyFamily returns the family that -4 or -6 keeps the command to.
func (c *command) onlyFamily() (uint64, bool) {
	if c.core.find("ipv6") != nil {
		return model.IPv6, true
	}
	return model.IPv4, c.core.find("ipv4") != nil
}

// familyMatches lists the matches that exist in one family only.
var familyMatches = map[string]uint64{
	"icmp": model.IPv4, "ttl": model.IPv4, "realm": model.IPv4,
	"icmp6": model.IPv6, "hl": model.IPv6, "rt": model.IPv6, "frag": model.IPv6, "hbh": model.IPv6,
	"dst": model.IPv6, "eui64": model.IPv6, "ipv6header": model.IPv6, "mh": model.IPv6,
}

func (c *command) evidence() (found evidence) {
	if family, only := c.onlyFamily(); only {
		found.restricted[family]++
		return found
	}
	found.count(&c.core)
	for _, e := range c.loaded {
		found.count(e)
	}
	for _, m := range c.matches {
		if family, ok := familyMatches[m.name.text]; ok {
			found.proofs[family]++
		}
	}
	return found
}

func (found *evidence) count(e *extension) {
	proofs, hints := &found.proofs, &found.hints
	for _, o := range e.options {
		if e.spec == nil {
			break
		}
		switch o.name {
		case "source", "destination", "src-range", "dst-range":
			for address := range strings.SplitSeq(strings.ReplaceAll(o.args[0].text, "-", ","), ",") {
				address, mask, _ := strings.Cut(address, "/")
				if addr, err := netip.ParseAddr(address); err == nil && mask != "0" {
					proofs[model.FamilyOf(addr)]++
				} else if err == nil {
					hints[model.FamilyOf(addr)]++
				}
			}
		case "to-source", "to-destination", "to", "ctorigsrc", "ctorigdst", "ctreplsrc", "ctrepldst", "gateway":
			if e.name.text != "string" && strings.Count(o.args[0].text, ":") > 1 && !o.args[0].isPlaceholder() {
				proofs[model.IPv6]++
			} else if startsWithIPv4().MatchString(o.args[0].text) {
				proofs[model.IPv4]++
			}
		case "connlimit-mask", "hashlimit-srcmask", "hashlimit-dstmask":
			if length, ok := names.ParseNumber(o.args[0].text, 128); ok && length > 32 {
				proofs[model.IPv6]++
			}
		case "fragment":
			proofs[model.IPv4]++
		case "reject-with":
			if strings.HasPrefix(o.args[0].text, "icmp6-") {
				proofs[model.IPv6]++
			} else if strings.HasPrefix(o.args[0].text, "icmp-") {
				proofs[model.IPv4]++
			}
		case "protocol":
			if number, _ := protocolNumber(o.args[0].text); number == model.ProtoICMPv6 {
				hints[model.IPv6]++
			}
		}
	}
}

package iptables

import (
	"net/netip"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/names"
)

var (
	startsWithIPv4 = regexp.MustCompile(`^(\d+\.){3}\d`)
	tableLine      = regexp.MustCompile(`^\s*\*(filter|nat|mangle|raw|security)\s*$`)
	ruleLine       = regexp.MustCompile(`^\s*(\[\d+:\d+\]\s*)?(-[46] )?(-[AI]|--append) \S+ .*-[jg] \S|^:(INPUT|FORWARD|OUTPUT) (ACCEPT|DROP)`)
)

// Begins reports whether the first line that is not a comment or a conflict marker is one of ours.
func Begins(lines []string) bool {
	i := slices.IndexFunc(lines, func(l string) bool { return !isBlankOrComment(l) && !conflictMarker.MatchString(l) })
	return i >= 0 && isOurs(lines[i])
}

// Appears reports whether any line is one of ours.
func Appears(lines []string) bool { return slices.ContainsFunc(lines, isOurs) }

func isOurs(line string) bool { return tableLine.MatchString(line) || ruleLine.MatchString(line) }

// detectFamilies tells which families a file is for, and whether that is only a guess.
func detectFamilies(name string, lines []string, statements []statement) (families []uint64, guessed bool) {
	var proofs, hints, restricted [len(model.Families)]int
	for _, s := range statements {
		if s.command == nil {
			continue
		}
		if family, only := s.command.onlyFamily(); only {
			restricted[family]++
		} else {
			s.command.countEvidence(&proofs, &hints)
		}
	}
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

// countEvidence counts what only one family's iptables would load, and what merely suggests a family.
func (c *command) countEvidence(proofs, hints *[len(model.Families)]int) {
	for _, m := range c.matches {
		if family, ok := familyMatches[m.name.text]; ok {
			proofs[family]++
		}
	}
	for _, e := range append([]*extension{&c.core}, c.loaded...) {
		for _, o := range e.options {
			if e.spec == nil {
				break
			}
			switch o.name {
			case "source", "destination", "src-range", "dst-range":
				for address := range strings.FieldsFuncSeq(o.args[0].text, func(r rune) bool { return r == ',' || r == '-' }) {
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
				} else if startsWithIPv4.MatchString(o.args[0].text) {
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
}

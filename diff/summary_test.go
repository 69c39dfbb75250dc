package diff_test

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

// The test reads each summary as a person would, and holds it against a firewall of its own. It shares no code with the product.

// A plainPacket starts a connection. Its values are spelled as in a summary.
type plainPacket struct{ iif, proto, src, dport string }

func plainPackets() (all []plainPacket) {
	for _, iif := range []string{"eth0", "eth1", "eth7"} {
		for _, src := range []string{"192.0.2.1", "192.0.2.70", "192.0.2.200", "198.51.100.0", "198.51.100.1", "198.51.100.9", "203.0.113.9"} {
			all = append(all, plainPacket{iif, "gre", src, ""})
			for _, dport := range []string{"9", "22", "23", "53", "80", "81", "85", "443"} {
				all = append(all, plainPacket{iif, "tcp", src, dport}, plainPacket{iif, "udp", src, dport})
			}
		}
	}
	return all
}

// A plainRule tests the values that are not empty.
type plainRule struct {
	plainPacket
	chain, target string
}

func drawPlainRule(t *rapid.T, chain string) plainRule {
	pick := func(values ...string) string { return rapid.SampledFrom(values).Draw(t, "value") }
	r := plainRule{chain: chain, target: pick("ACCEPT", "DROP", map[string]string{"INPUT": "inner", "inner": "RETURN"}[chain])}
	r.iif, r.proto = pick("", "", "eth0", "eth1"), pick("", "tcp", "tcp", "udp")
	r.src = pick("", "", "192.0.2.0/24", "192.0.2.0/25", "192.0.2.0/26", "198.51.100.1", "198.51.100.0/31")
	if r.proto != "" {
		r.dport = pick("", "22", "53", "80", "80-90", "443", "22-23", "23", "81")
	}
	return r
}

// A plainFirewall has its first rule on line 4.
type plainFirewall struct {
	policy string
	rules  []plainRule
}

func (f plainFirewall) String() string {
	text := "*filter\n:INPUT " + f.policy + "\n:inner -\n"
	for _, r := range f.rules {
		text += "-A " + r.chain
		for _, option := range [][2]string{{"-i", r.iif}, {"-s", r.src}, {"-p", r.proto}, {"--dport", strings.ReplaceAll(r.dport, "-", ":")}} {
			if option[1] != "" {
				text += " " + option[0] + " " + option[1]
			}
		}
		text += " -j " + r.target + "\n"
	}
	return text + "COMMIT\n"
}

func (r plainRule) fits(p plainPacket) bool {
	has := func(list, value string) bool { return list == "" || isListed(list, value) }
	return has(r.iif, p.iif) && has(r.proto, p.proto) && has(r.src, p.src) && has(r.dport, p.dport)
}

func (f plainFirewall) verdict(chain string, p plainPacket) string {
	for _, r := range f.rules {
		switch {
		case r.chain != chain || !r.fits(p):
		case r.target == "RETURN":
			return ""
		case r.target != "inner":
			return r.target
		case f.verdict("inner", p) != "":
			return f.verdict("inner", p)
		}
	}
	return map[string]string{"INPUT": f.policy}[chain]
}

func (f plainFirewall) accepts(p plainPacket) bool { return f.verdict("INPUT", p) == "ACCEPT" }

// isListed reads a list of names, numbers, addresses, networks and ranges.
func isListed(list, value string) bool {
	return slices.ContainsFunc(strings.Split(strings.ReplaceAll(list, " ", ""), ","), func(item string) bool {
		first, last, isRange := strings.Cut(item, "-")
		if address, err := netip.ParseAddr(value); err == nil && isRange {
			return netip.MustParseAddr(first).Compare(address) <= 0 && address.Compare(netip.MustParseAddr(last)) <= 0
		} else if network, errNetwork := netip.ParsePrefix(item); err == nil && errNetwork == nil {
			return network.Contains(address)
		} else if number, err := strconv.Atoi(value); err == nil && isRange {
			lowest, _ := strconv.Atoi(first)
			highest, _ := strconv.Atoi(last)
			return lowest <= number && number <= highest
		}
		return item == value
	})
}

// A reading tells whether a summary speaks of a packet.
type reading struct {
	t        *rapid.T
	old, new plainFirewall
	plainPacket
}

const listPattern = `([^ ,;]+(?:,[^ ,;]+)*)`

var (
	clausePattern = regexp.MustCompile(`^(not )?(from|on|port) ` + listPattern + `(?: but not ` + listPattern + `)?,? ?`)
	portsPattern  = regexp.MustCompile(`^(?:but not(?: port)?|any port but) ` + listPattern + `,? ?`)
	wordPattern   = regexp.MustCompile(`^(traffic other than )?` + listPattern + `,? ?`)
	asidePattern  = regexp.MustCompile(`^(.*) \((?:some already (\w+)|already (\w+): (.*))\)$`)
	linesPattern  = regexp.MustCompile(`^what (old )?lines? ([\d, -]+) (drop|allow|decide)`)
)

func (r reading) summary(text string) bool {
	if found := asidePattern.FindStringSubmatch(text); found != nil {
		isAlready := r.old.accepts(r.plainPacket) == (found[2]+found[3] == "open")
		if found[4] != "" {
			isAlready = slices.ContainsFunc(strings.Split(found[4], ", and "), r.box)
		}
		return r.summary(found[1]) && !isAlready
	}
	text = strings.Replace(text, ", as far as other rules allow it", ", except what other rules drop", 1)
	frames, holes, _ := strings.Cut(strings.TrimPrefix(text, "inbound "), ", except ")
	return slices.ContainsFunc(strings.Split(frames, "; or "), r.box) && (holes == "" || !slices.ContainsFunc(strings.Split(holes, ", and "), r.hole))
}

func (r reading) box(text string) bool {
	fits := true
	for text != "" {
		found := clausePattern.FindStringSubmatch(text)
		if found != nil {
			value := map[string]string{"from": r.src, "on": r.iif, "port": r.dport}[found[2]]
			fits = fits && isListed(found[3], value) == (found[1] == "") && !(found[4] != "" && isListed(found[4], value))
		} else if found = portsPattern.FindStringSubmatch(text); found != nil {
			fits = fits && r.dport != "" && !isListed(found[1], r.dport)
		} else if found = wordPattern.FindStringSubmatch(text); found != nil {
			fits = fits && slices.ContainsFunc(strings.Split(found[2], "+"), r.service) == (found[1] == "")
		} else {
			r.t.Fatalf("%q cannot be read", text)
		}
		text = text[len(found[0]):]
	}
	return fits
}

func (r reading) service(word string) bool {
	protocols, ports, hasPorts := strings.Cut(word, "/")
	if word != "traffic" && strings.Trim(strings.NewReplacer("tcp", "", "udp", "").Replace(protocols), ",") != "" {
		r.t.Fatalf("%q is no service", word)
	}
	return word == "traffic" || isListed(protocols, r.proto) && (!hasPorts || isListed(ports, r.dport))
}

func (r reading) hole(text string) bool {
	was, is := r.old.accepts(r.plainPacket), r.new.accepts(r.plainPacket)
	byFate, isByFate := map[string]bool{
		"what other rules drop": !is, "what other rules allow": is, "what was allowed already": was, "what was dropped already": !was,
	}[text]
	found := linesPattern.FindStringSubmatch(text)
	if isByFate {
		return byFate
	} else if found == nil {
		return r.box(text)
	}
	f := r.new
	if found[1] != "" {
		f = r.old
	}
	isCalled := slices.ContainsFunc(f.rules, func(rule plainRule) bool { return rule.target == "inner" && rule.fits(r.plainPacket) })
	for i, rule := range f.rules {
		isMet := isListed(found[2], strconv.Itoa(i+4)) && rule.fits(r.plainPacket) && (rule.chain == "INPUT" || isCalled)
		if isMet && (found[3] == "decide" && was == is || f.accepts(r.plainPacket) == (found[3] == "allow") && found[3] != "decide") {
			return true
		}
	}
	return false
}

func TestASummaryThatIsCalledExactIsExact(t *testing.T) {
	all, forms := plainPackets(), map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		new := plainFirewall{policy: rapid.SampledFrom([]string{"DROP", "DROP", "ACCEPT"}).Draw(t, "policy")}
		for _, chain := range []string{"INPUT", "inner"} {
			for range rapid.IntRange(2, 9).Draw(t, "rules") {
				new.rules = append(new.rules, drawPlainRule(t, chain))
			}
		}
		for range 2 {
			at := rapid.IntRange(0, len(new.rules)-1).Draw(t, "edited")
			old := plainFirewall{new.policy, slices.Delete(slices.Clone(new.rules), at, at+1)}
			for _, pair := range [][2]plainFirewall{{old, new}, {new, old}} {
				for _, f := range ruletest.CompareTexts(t, pair[0].String(), pair[1].String(), diff.Options{}).Findings {
					if !f.Summary.Exact || f.Summary.Only != "" || strings.Contains(f.Summary.Text, "other edits") {
						continue
					}
					for _, form := range []string{"; or ", ", except ", " line", "(some already", "(already"} {
						forms[form] += strings.Count(f.Summary.Text, form)
					}
					for _, p := range all {
						hasChanged := pair[0].accepts(p) != pair[1].accepts(p) && pair[1].accepts(p) == (f.Kind == diff.Opened)
						if (reading{t, pair[0], pair[1], p}).summary(f.Summary.Text) != hasChanged {
							t.Fatalf("%s %s\nis wrong about %v\n%s\n%s", f.Kind, f.Summary.Text, p, pair[0], pair[1])
						}
					}
				}
			}
		}
	})
	for form, count := range forms {
		if count == 0 {
			t.Errorf("no summary had %q; the others: %s", form, fmt.Sprint(forms))
		}
	}
}

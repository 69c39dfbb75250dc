package risk

import (
	"context"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/gate/invariant"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// ipv6Forgotten finds what was opened or closed for IPv4, whatever the addresses, where IPv6 still has the old fate.
func (c Change) ipv6Forgotten(ctx context.Context) ([]Risk, error) {
	const most = 100
	isNew := len(c.Old.Ruleset.Tables) == 0 || len(c.New.Ruleset.Tables) == 0
	candidates := c.where(func(f diff.Finding) bool {
		isPlain := f.Hook != "" && has(f, ofIPv4) && isForAnyone(f) && !ofIPv4Alone().MatchString(f.Example.Packet)
		return (f.Kind == diff.Opened || f.Kind == diff.Closed) && isPlain && !has(f, ofIPv6)
	})
	if isNew || candidates == nil {
		return nil, nil
	}
	subject := c.New
	if !slices.Contains(subject.Ruleset.Families, model.IPv6) && c.ForIPv6 != nil {
		subject.Ruleset = c.ForIPv6()
	}
	if subject.Ruleset == nil || !filtersIPv6(subject.Ruleset) {
		return nil, nil
	}
	candidates = candidates[:min(len(candidates), most)]
	var twins []model.Expr
	for _, i := range candidates {
		twin, err := packetexpr.Parse(twinOf(c.Findings[i].Example.Packet))
		if err != nil {
			return nil, err
		}
		twins = append(twins, twin)
	}
	// A host that lets nothing in over IPv6 does so on purpose.
	anything, _ := packetexpr.Parse("hook=input proto=tcp,udp src=2001:db8:1::1")
	twins = append(twins, anything)
	accepted, refused, err := invariant.UsuallyAccepts(ctx, subject, twins)
	if err != nil {
		return nil, err
	}
	stillOpen := Risk{Kind: policy.IPv6Forgotten, Message: "what this closes for IPv4 is still open for IPv6"}
	stillClosed := Risk{Kind: policy.IPv6Forgotten, Message: "what this opens for IPv4 is still closed for IPv6"}
	for k, i := range candidates {
		if kind := c.Findings[i].Kind; kind == diff.Closed && accepted[k] {
			stillOpen.Findings = append(stillOpen.Findings, i)
		} else if kind == diff.Opened && refused[k] && !refused[len(twins)-1] {
			stillClosed.Findings = append(stillClosed.Findings, i)
		}
	}
	return []Risk{stillOpen, stillClosed}, nil
}

// ofIPv4Alone fits an example that has no twin in IPv6: one of ICMP, IGMP or DHCP, or one whose address has to be on a list or have a name.
var ofIPv4Alone = lazy.Regexp(`proto=i[cg]mp|proto=udp .*dport=6[78]\b|when=(set|recent|src|dst)`)

// filtersIPv6 reports whether a ruleset has a chain for IPv6 at all. Without one, the host may not have IPv6.
func filtersIPv6(r *model.Ruleset) bool {
	return slices.ContainsFunc(r.Tables, func(t *model.Table) bool {
		return t.Family == model.IPv6 && slices.ContainsFunc(t.Chains, func(c *model.Chain) bool { return c.Base != nil })
	})
}

// twinOf returns the packets of IPv6 that are like an example of IPv4, down to its user and group.
func twinOf(example string) string {
	terms := []string{"src=2001:db8:1::1", "dst=internet"}
	for term := range strings.FieldsSeq(example) {
		name, _, _ := strings.Cut(term, "=")
		if slices.Contains([]string{"hook", "iif", "oif", "proto", "sport", "dport"}, name) || strings.HasPrefix(term, "when=sk") {
			terms = append(terms, term)
		}
	}
	return strings.Join(terms, " ")
}

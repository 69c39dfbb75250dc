// Package matrix tells who may reach whom for one service, in as few classes of addresses as can be.
// It follows section 12 of Diekmann et al., "Verified iptables Firewall Analysis and Verification".
package matrix

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// Options say which matrix is wanted.
type Options struct {
	common.Choice
	// Service is a packet expression.
	Service string
	// Under has an edge mean that every packet certainly gets through, and not that some may.
	Under bool
	// Replies adds the flows that are allowed once a connection is established.
	Replies bool
	Host    host.Host
}

// A Matrix divides the addresses into classes, whose members reach and are reached by the same.
type Matrix struct {
	// Service has the terms that were assumed, beside those that were given.
	Service string
	Classes [][]string
	// Edges and Replies are those of the last ruleset. With two, Gained and Lost tell them from the first.
	Edges, Replies, Gained, Lost []Edge
	Warnings                     []model.Notice
	// Unchecked has what differs between two versions, and is not in the matrix.
	Unchecked []model.Notice
}

// An Edge says that the class of one index may reach that of another.
type Edge [2]int

// assumed has what a service is taken to be, for each field that it does not name.
var assumed = []struct {
	field model.Field
	term  string
}{{model.SrcPort, "sport=1024-65535"}, {model.Flags, "flags=syn"}, {model.State, "state=new"}, {model.Fragment, "frag=no"}}

// A flow is some packets that should get through.
type flow struct {
	text string
	// given holds them all. usual leaves out the odd ones, where the packets have the fields for that.
	given, usual model.Expr
}

type builder struct {
	*session.Session
	Options
	matrix *Matrix
}

// Build returns the matrix of a ruleset, or that of two versions.
func Build(options Options, rulesets ...*model.Ruleset) (*Matrix, error) {
	terms, err := packetexpr.ParseTerms(options.Service)
	if err != nil {
		return nil, err
	}
	flows, m := []flow{request(options.Service, terms)}, &Matrix{}
	if named := model.Sees(flows[0].given); !named.Has(model.Hook) && !named.Has(model.ACL) {
		options.Hook = cmp.Or(options.Hook, "forward")
	}
	if options.Replies {
		flows = append(flows, reply(terms, options.Hook))
	}
	opening := session.Options{Choice: options.Choice, Focused: true, Symmetric: true}
	hook := slices.Index(model.HookNames, options.Hook)
	for i := range flows {
		// The replies to what comes in go out, so a hook cannot be left to the choice.
		if opening.Hook = options.Hook; options.Replies && hook >= 0 && hook != int(model.Forward) && rulesets[0].Speaks(model.Hook) {
			opening.Hook, flows[0].given = "", model.And(flows[0].given, model.Is(model.Hook, uint64(hook)))
		}
		opening.Expressions = append(opening.Expressions, model.And(flows[i].given, flows[i].usual))
	}
	s, err := session.Open(opening, rulesets...)
	if err != nil {
		return nil, err
	}
	b := builder{s, options, m}
	// These are the requests of each ruleset, and then the replies of the last.
	var relations []fdd.Node
	for i, r := range s.Rulesets {
		fates := s.Fates(r)
		for _, f := range flows[:map[bool]int{false: 1, true: len(flows)}[i == len(rulesets)-1]] {
			chosen, err := s.Select(f.text, model.And(f.given, f.usual))
			if err != nil {
				return nil, err
			}
			relations = append(relations, b.relation(r, fates, chosen))
		}
	}
	m.Service, m.Warnings, m.Unchecked = b.describe(flows[0]), s.Warnings, s.Unchecked
	for _, family := range s.IPFamilies() {
		if b.add(family, relations); len(options.Host.Interfaces()) > 0 && !options.Host.HasDefault(family) {
			m.Warnings = append(m.Warnings, model.Notice{Message: "no default route is known for " + model.FamilyNames[family] +
				", so an address without a route may lie behind any interface; give routes in the policy, or with --ip-route"})
		}
	}
	return m, nil
}

func request(text string, terms []packetexpr.Term) flow {
	var given, usual model.All
	for _, term := range terms {
		given = append(given, term.Expr)
	}
	for _, a := range assumed {
		if !namesField(text, a.field) {
			own, _ := packetexpr.ParseTerms(a.term)
			usual = append(usual, model.Any{model.Not{Expr: own[0].Present}, own[0].Expr})
		}
	}
	return flow{text, given, usual}
}

func namesField(expression string, f model.Field) bool {
	return slices.ContainsFunc(strings.Fields(expression), func(term string) bool {
		return strings.HasPrefix(term, f.Name()+"=") || strings.HasPrefix(term, f.Name()+"!=")
	})
}

var opposites = strings.NewReplacer("src", "dst", "dst", "src", "sport", "dport", "dport", "sport", "iif", "oif", "oif", "iif")

// reply returns the packets that answer those of some terms.
func reply(terms []packetexpr.Term, hook string) flow {
	var words []string
	for _, term := range terms {
		for word := range strings.FieldsSeq(term.Text) {
			switch field, values, _ := strings.Cut(word, "="); strings.TrimSuffix(field, "!") {
			case "src", "dst", "sport", "dport", "iif", "oif":
				word = opposites.Replace(field) + "=" + values
			case "hook":
				hook, word = values, "frag=no"
			case "state", "flags", "icmp", "mac":
				word = "frag=no" // which says nothing new, and keeps a list of terms from being empty
			}
			words = append(words, word)
		}
	}
	text := strings.Join(words, " ")
	given, _ := packetexpr.Parse(text)
	usual := model.All{model.Is(model.State, model.Established), model.Unfragmented, model.IfPresent(model.Flags, model.Is(model.Flags, model.ACK))}
	if !namesField(text, model.DstPort) {
		usual = append(usual, model.Any{model.Not{Expr: model.HasPorts}, model.Within(model.DstPort, model.Span(1024, 65535))})
	}
	if other, turns := map[string]uint64{"input": model.Output, "output": model.Input}[hook]; turns {
		usual = append(usual, model.Is(model.Hook, other))
	}
	return flow{text, given, usual}
}

func (b builder) describe(f flow) string {
	chosen, terms := b.And(b.Universe, b.Set(f.given)), strings.Fields(b.Service)
	if b.Hook != "" && b.Setting.Speaks(model.Hook) {
		terms = slices.Insert(terms, 0, "hook="+b.Hook)
	}
	for _, a := range assumed {
		if !namesField(b.Service, a.field) && a.field != model.Fragment && b.Setting.Speaks(a.field) && b.Overlaps(chosen, b.Present(a.field)) {
			terms = append(terms, a.term)
		}
	}
	return strings.Join(terms, " ")
}

// relation returns the pairs of addresses between which the chosen packets get through, as far as the host can see them.
func (b builder) relation(r *model.Ruleset, fates, chosen fdd.Node) fdd.Node {
	var unforged []fdd.Node
	for _, family := range b.IPFamilies() {
		unforged = append(unforged, b.Set(model.All{model.Is(model.Family, family), b.Host.Unforged(family)}))
	}
	chosen = b.And(chosen, b.Or(unforged...))
	if len(b.Host.Interfaces()) > 0 && r.Speaks(model.Hook) {
		chosen = b.And(chosen, b.Compiler.AtRouting(r, b.Host.Routed))
	}
	var kept []int
	for f := range (model.Fields(model.Family) | model.Sources | model.Destinations).All() {
		kept = append(kept, b.DimensionOf(f))
	}
	pairs := func(set fdd.Node) fdd.Node { return b.KeepDimensions(set, kept) }
	fates = b.Only(chosen, fates, fdd.Leaf(0))
	if b.Under {
		return b.Minus(pairs(chosen), pairs(b.Minus(chosen, b.With(fates, session.Accepts))))
	}
	return pairs(b.And(chosen, b.With(fates, session.MayAccept)))
}

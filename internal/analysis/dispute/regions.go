package dispute

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A Region is some packets at one place, with what some teams do to them.
type Region struct {
	// ID depends on the packets alone.
	ID string
	describe.Description
	// Expression stands for exactly the region's packets. It is empty if it would be too long.
	Expression string
	Packets    *big.Int
	// Packet is an example packet of the region, and Summary shows the same packet to people.
	Packet, Summary string
	// Stands has an entry for each team that the region is about.
	Stands []Stand
	// Typical says that the same lines decide all the packets.
	Typical bool

	set fdd.Node
}

// A Stand is what a team does with a region's example.
type Stand struct {
	*model.Run
	Changes map[string]string
}

// compare puts the region with the most packets first.
func (r Region) compare(other Region) int {
	return cmp.Or(other.Packets.Cmp(r.Packets), slices.Compare(r.Lines, other.Lines), cmp.Compare(r.ID, other.ID))
}

// maxPeeled bounds how many parts are taken off by their deciding lines. Between
// two large rulesets there are hundreds of thousands of such pairs of lines.
const maxPeeled = 200

// divide splits each group into parts whose packets the teams decide by the same lines, and calls found for each part.
// What is left of a group once maxPeeled is used up becomes a single part.
func (c *comparison) divide(groups []group, teams []int, found func(group, Region)) error {
	budget := maxPeeled
	for i, g := range groups {
		var parts []fdd.Node
		var lines [][]model.Source
		left := g.set
		for share := max(budget/(len(groups)-i), 1); share > 0 && left != fdd.Empty; share, budget = share-1, budget-1 {
			part, own, err := c.peel(left, teams)
			if err != nil {
				return err
			}
			// One line can be reached by several jumps, and in both families.
			if at := slices.IndexFunc(lines, func(other []model.Source) bool { return slices.Equal(other, own) }); at >= 0 {
				parts[at] = c.space.Or(parts[at], part)
			} else {
				parts, lines = append(parts, part), append(lines, own)
			}
			left = c.space.Minus(left, part)
		}
		if left != fdd.Empty {
			parts = append(parts, left)
		}
		for k, part := range parts {
			region, err := c.describe(part, teams)
			if err != nil {
				return err
			}
			region.Typical = k < len(lines)
			found(g, region)
		}
	}
	return nil
}

// peel returns the packets of a set that go the same way as its example in each team's design, and the deciding lines.
func (c *comparison) peel(set fdd.Node, teams []int) (fdd.Node, []model.Source, error) {
	setting, packet := c.space.Setting, c.space.Example(set)
	family := packet.Values[model.Family].Lo
	set = c.space.And(set, c.space.Set(model.Is(model.Family, family)))
	var lines []model.Source
	for _, team := range teams {
		run, err := setting.Run(c.rulesets[team], packet)
		if err != nil {
			return set, nil, err
		}
		lines = append(lines, run.Line())
		if run.Decider() != nil {
			set = c.compiler.Taking(set, setting.Path(c.rulesets[team], family), run.Decider())
		}
	}
	if set == fdd.Empty {
		return set, nil, errors.New("internal error: the diagrams and the interpreter disagree; please report this")
	}
	return set, lines, nil
}

func (c *comparison) describe(whole fdd.Node, teams []int) (Region, error) {
	c.scratch = c.space.Fork(c.scratch)
	space := c.scratch
	set := space.Copy(c.space.Space, whole, fdd.Full, fdd.Empty)
	r := Region{Description: describe.Set(space, set, nil), Packets: space.CountHeaders(set), set: whole}
	// Answers files hold ids, so what goes into this hash must not change.
	place := space.Places(set)[0]
	hash := sha256.Sum256(fmt.Appendf(nil, "dispute %s %d", place.HookName(), space.Fingerprint(0, "", space.OnHook(set, place.Hook))))
	r.ID = fmt.Sprintf("%x", hash[:6])

	if r.Fit == describe.Exact && len(r.When) == 0 {
		r.Expression = packetexpr.Join(r.Lines, r.Except)
	} else {
		const most = 32
		var lines []string
		for box := range space.Regions(set) {
			lines = append(lines, space.Spell(box)...)
			if len(lines) > most || slices.ContainsFunc(box, space.Unwieldy) {
				lines = nil
				break
			}
		}
		r.Expression = packetexpr.Join(lines, nil)
	}

	packet := space.Example(set)
	var runs []*model.Run
	for _, team := range teams {
		run, err := space.Setting.Run(c.rulesets[team], packet)
		if err != nil {
			return r, err
		}
		runs, r.Stands = append(runs, run), append(r.Stands, Stand{run, run.Rewrite.For(&packet.Values, model.Headers).Changes()})
	}
	r.Packet, r.Summary = space.SpellExample(packet, set, runs...)
	return r, nil
}

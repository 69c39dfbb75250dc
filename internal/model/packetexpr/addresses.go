package packetexpr

import (
	"go4.org/netipx"

	"github.com/fddiff/fddiff/internal/model"
)

// Addresses spells some ranges and some masks of a field, one item for each.
func Addresses(field model.Field, ranges []model.Range, patterns []model.Pattern) []string {
	items := addressList(field.Width(), ranges)
	for _, p := range patterns {
		items = append(items, pattern(field, p))
	}
	return items
}

// addressList spells each range as networks or as first-last, whichever is shorter.
func addressList(width int, ranges []model.Range) []string {
	var items []string
	for _, r := range ranges {
		span := netipx.IPRangeFrom(r.Lo.Addr(width), r.Hi.Addr(width))
		best := clause{in: []string{span.String()}}
		var networks clause
		for _, prefix := range span.Prefixes() {
			if prefix.IsSingleIP() {
				networks.in = append(networks.in, prefix.Addr().String())
			} else {
				networks.in = append(networks.in, prefix.String())
			}
			if networks.cost() > best.cost()+networkBonus {
				break
			}
		}
		if networks.cost() <= best.cost()+networkBonus {
			best = networks
		}
		items = append(items, best.in...)
	}
	return items
}

// networkBonus is how many characters longer a list of networks may be than a range, since two networks read better than a range.
const networkBonus = 6

// maxExceptionSearch bounds the search for exceptions. A longer list is unreadable anyway.
const maxExceptionSearch = 32

// addressClause finds a short spelling for the ranges. It tries the ranges as they are, the network around them minus its
// gaps, and the best spelling of each half of that network.
func addressClause(width int, ranges []model.Range) clause {
	plain := clause{in: addressList(width, ranges)}
	if len(ranges) == 0 || len(ranges) > maxExceptionSearch {
		return plain
	}
	network, free := model.Range{Lo: ranges[0].Lo, Hi: ranges[len(ranges)-1].Hi}.Enclosing()
	if network == ranges[0] {
		return plain
	}
	holed := clause{addressList(width, []model.Range{network}), addressList(width, model.Gaps(network, ranges))}
	if len(ranges) == 1 {
		return cheapest(plain, holed)
	}
	low := addressClause(width, model.Clip(model.Block(network.Lo, free-1), ranges))
	high := addressClause(width, model.Clip(model.Block(network.Hi, free-1), ranges))
	return cheapest(plain, holed, clause{append(low.in, high.in...), append(low.except, high.except...)})
}

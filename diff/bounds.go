package diff

import (
	"math/big"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

func boundsOf(space *packets.Space, set fdd.Node) map[string][][2]*big.Int {
	const mostRanges = 500
	number := func(v model.Value) *big.Int {
		n := new(big.Int).SetUint64(v.Hi)
		return n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(v.Lo))
	}
	bounds := map[string][][2]*big.Int{}
	for _, f := range []model.Field{model.Proto, model.SrcPort, model.DstPort, model.Src4, model.Dst4, model.Src6, model.Dst6} {
		side, ranges := space.ProjectBoth(set, space.Present(f), space.DimensionOf(f)), []model.Range{f.Domain()}
		if side == fdd.Empty {
			continue
		} else if space.Unwieldy(side) {
			side = space.Coarsen(side, mostRanges)
		}
		if side != fdd.Full {
			if own, ok := space.Ranges(side); ok {
				ranges = own
			}
		}
		for _, r := range ranges {
			bounds[f.Word()] = append(bounds[f.Word()], [2]*big.Int{number(r.Lo), number(r.Hi)})
		}
	}
	return bounds
}

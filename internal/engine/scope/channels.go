package scope

import (
	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/model"
)

// ChannelsOfEdits returns the channels that have an effect in an edited rule or after one. On all others, the two versions fire alike.
func ChannelsOfEdits(setting *model.Setting, alignments map[uint64]*align.Alignment) map[string]bool {
	w := watcher{setting, map[string]bool{}, map[*model.Chain]bool{}, map[*align.Pair]bool{}}
	for _, a := range alignments {
		w.pair(a.Pairs[0])
	}
	return w.channels
}

type watcher struct {
	setting  *model.Setting
	channels map[string]bool
	// whole has the chains whose effects have all been noted, and searched the pairs that have been gone through.
	whole    map[*model.Chain]bool
	searched map[*align.Pair]bool
}

// pair notes the effects of a pair that packets may enter before they have met an edit.
func (w watcher) pair(p *align.Pair) {
	if w.searched[p] {
		return
	}
	w.searched[p] = true
	isPastEdit := false
	for _, item := range p.Items {
		if isPastEdit = isPastEdit || item.Edit != align.Kept; isPastEdit {
			w.rule(item.Old)
			w.rule(item.New)
		} else if item.Changed() {
			w.pair(item.Callee)
			isPastEdit = true
		}
	}
}

func (w watcher) rule(r *model.Rule) {
	if r == nil {
		return
	}
	for e := range r.Effects() {
		w.channels[w.setting.Effect(e).Channel()] = true
	}
	if r.Target != nil && !w.whole[r.Target] {
		w.whole[r.Target] = true
		for _, inner := range r.Target.Rules {
			w.rule(inner)
		}
	}
}

package summary

import (
	"math/bits"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// flagNames has TCP's flags in the order of their bits.
var flagNames = []string{"FIN", "SYN", "RST", "PSH", "ACK", "URG", "ECE", "CWR"}

// flagPhrase tells a side on TCP's flags by those that are set and clear. It is empty if that cannot be done.
func (t teller) flagPhrase(side fdd.Node) string {
	if f, isField := t.FieldOf(side); !isField || f != model.Flags {
		return ""
	}
	if set, clear, isPattern := t.flagPattern(side); isPattern {
		switch {
		case clear == 0:
			return "with " + flagList(set, "+")
		case set == 0:
			return "without " + flagList(clear, " or ")
		}
		return "with " + flagList(set, "+") + " but no " + flagList(clear, " or ")
	}
	switch set, clear, isPattern := t.flagPattern(t.Not(side)); {
	case isPattern && set == 0:
		return "with " + flagList(clear, " or ")
	case isPattern && set == model.SYN && clear == model.FIN|model.RST|model.ACK:
		return "without a plain SYN"
	}
	return ""
}

// flagPattern returns the flags that all values of a side have set, and those that all have clear. isPattern says that nothing else matters.
func (t teller) flagPattern(side fdd.Node) (set, clear uint64, isPattern bool) {
	const all = 0xff
	ranges, _ := t.Ranges(side)
	set, clear = all, all
	count := 0
	for _, r := range ranges {
		for flags := r.Lo.Lo; flags <= r.Hi.Lo; flags++ {
			set, clear, count = set&flags, clear&^flags, count+1
		}
	}
	return set, clear, count == 1<<(len(flagNames)-bits.OnesCount64(set|clear))
}

func flagList(flags uint64, separator string) string {
	var names []string
	for bit, name := range flagNames {
		if flags&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, separator)
}

// Package packetexpr is the one language for packets: reports print it, and --where and explain read it.
//
//	hook=forward iif=eth0 proto=tcp src=10.0.0.0/8 src!=10.9.0.0/24 dport=22,8000-8080 state=new
package packetexpr

import (
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// Order lists the fields in the order in which they are printed.
var Order = []model.Field{
	model.Hook, model.ACL, model.Family, model.InInterface, model.OutInterface, model.Proto,
	model.Src4, model.Src6, model.Dst4, model.Dst6, model.SrcPort, model.DstPort, model.ICMP, model.Flags,
	model.State, model.Fragment, model.Extended, model.MAC, model.Mark, model.TTL,
	model.ConnMark, model.DNATed, model.SNATed,
	model.OrigSrc4, model.OrigSrc6, model.OrigDst4, model.OrigDst6, model.OrigSrcPort, model.OrigDstPort,
}

// enumerations names every value of the fields that have only a few.
var enumerations = map[model.Field][]string{
	model.Hook: model.HookNames, model.Family: {"ipv4", "ipv6", "arp", "other"}, model.State: model.StateNames,
	model.Fragment: noOrYes, model.Extended: noOrYes, model.DNATed: noOrYes, model.SNATed: noOrYes,
}

var noOrYes = []string{"no", "yes"}

// The words that join lists of terms into an expression.
const (
	or     = "or"
	except = "except"
)

// Join returns the expression for the packets that fit one of the alternatives and none of the exceptions.
func Join(alternatives, exceptions []string) string {
	return strings.Join(append([]string{strings.Join(alternatives, " "+or+" ")}, exceptions...), " "+except+" ")
}

// amongSign stands between a quantity and its values. It is unambiguous, because no question's word has two "=" in a row.
const amongSign = "=="

// Lists spells some values of the field ACL.
func Lists(names ...string) string {
	escaped := make([]string, len(names))
	for i, name := range names {
		escaped[i] = model.Escape(name, "")
	}
	return model.ACL.Name() + "=" + strings.Join(escaped, ",")
}

// Condition spells the answer to a question.
func Condition(a model.Answer) string {
	if a.Declared {
		list, negated := a.List()
		if negated {
			return a.Name + "!=" + list
		}
		return a.Name + "=" + list
	}
	word, negated := a.Word(), !a.Yes()
	if a.IsQuantity() {
		var list string
		list, negated = a.List()
		word += amongSign + list
	}
	if negated {
		return "unless=" + word
	}
	return "when=" + word
}

// Package vocab is the one language for packets: reports print it, and --where and explain read it.
//
//	hook=forward iif=eth0 proto=tcp src=10.0.0.0/8 src!=10.9.0.0/24 dport=22,8000-8080 state=new
package vocab

import (
	"strings"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/names"
)

// Order lists the fields in the order in which they are printed.
var Order = []model.Field{
	model.Hook, model.Family, model.InInterface, model.OutInterface, model.Proto,
	model.Src4, model.Src6, model.Dst4, model.Dst6, model.SrcPort, model.DstPort, model.ICMP, model.Flags,
	model.State, model.Fragment, model.MAC, model.Mark, model.TTL,
}

var fieldNames = [model.FieldCount]string{
	model.Hook: "hook", model.Family: "family", model.Fragment: "frag", model.State: "state",
	model.InInterface: "iif", model.OutInterface: "oif",
	model.Src4: "src", model.Src6: "src", model.Dst4: "dst", model.Dst6: "dst",
	model.Proto: "proto", model.SrcPort: "sport", model.DstPort: "dport", model.ICMP: "icmp", model.Flags: "flags",
	model.MAC: "mac", model.Mark: "mark", model.TTL: "ttl",
}

// enumerations names every value of the fields that have only a few.
var enumerations = map[model.Field][]string{
	model.Hook: model.HookNames, model.Family: {"ipv4", "ipv6"}, model.Fragment: {"no", "yes"}, model.State: names.States,
}

// IsAddress reports whether the field holds an IP address.
func IsAddress(f model.Field) bool { return fieldNames[f] == "src" || fieldNames[f] == "dst" }

// IsInterface reports whether the field holds an interface name.
func IsInterface(f model.Field) bool { return f == model.InInterface || f == model.OutInterface }

// The words that join lists of terms into an expression.
const (
	or     = "or"
	except = "except"
)

// Join returns the expression for the packets that fit one of the alternatives and none of the exceptions.
func Join(alternatives, exceptions []string) string {
	return strings.Join(append([]string{strings.Join(alternatives, " "+or+" ")}, exceptions...), " "+except+" ")
}

// Condition spells the answer to a question.
func Condition(a model.Answer) string {
	if a.Yes {
		return "when=" + a.Word()
	}
	return "unless=" + a.Word()
}

package nftables

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// fromJSON rewrites nft's JSON as commands, which are also what a report shows. Each has the line at which its object starts.
// A key that is neither taken nor known to be harmless is an error, so all that is not inert is modelled.
func fromJSON(file model.File, marks *ledger.Ledger) []model.Source {
	var lines []model.Source
	for _, at := range file.Sources() {
		marks.Modelled(ledger.Line(at))
	}
	root := decodeJSON(file, marks)
	for _, command := range root.take("nftables").list() {
		verb := "add"
		kind, body := command.only()
		if slices.Contains([]string{"add", "create", "insert", "replace", "delete", "destroy", "flush"}, kind) {
			verb = kind
			kind, body = body.only()
		} else if kind == "rule" {
			body.skip("handle") // in a listing it names the rule, and not its place
		}
		emit := func(at *node, parts ...string) {
			text := strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), " ")
			lines = append(lines, model.Source{File: file.Name, Line: at.at.line.Line, Text: text})
		}
		if kind == "metainfo" {
			body.discard("it tells of the program that made the listing")
		} else {
			jsonCommand(verb, kind, body, emit)
		}
	}
	root.done()
	return lines
}

func jsonCommand(verb, kind string, n *node, emit func(*node, ...string)) {
	place := bare(n.take("family")) + " " + name(n.take("table"))
	own := strings.Join(strings.Fields(place), " ") + " " + name(n.take("name"))
	block := func(lines ...string) string {
		if lines = slices.DeleteFunc(lines, func(s string) bool { return s == "" }); len(lines) == 0 && (verb != "add" || kind == "table" || kind == "chain") {
			return ""
		}
		return "{ " + strings.Join(append(lines, "}"), "; ")
	}
	switch kind {
	case "ruleset":
		emit(n, verb, kind, own)
	case "table":
		emit(n, verb, kind, own, block(with("flags", each(n.take("flags"), ",", bare))))
	case "chain":
		devices := with("devices = {", each(n.take("dev"), ", ", value), "}")
		hook := with("type", bare(n.take("type")), with("hook", bare(n.take("hook"))), devices, with("priority", bare(n.take("prio"))))
		emit(n, verb, kind, own, block(hook, with("policy", bare(n.take("policy")))))
	case "rule":
		emit(n, verb, kind, place, name(n.take("chain")), with("handle", bare(n.take("handle"))), with("index", bare(n.take("index"))),
			each(n.take("expr"), " ", jsonStatement), with("comment", quote(n.take("comment"))))
	case "set", "map", "element":
		if kind != "element" {
			if n.members["timeout"] != nil {
				n.members["flags"].discard("the timeout shows that the set changes at run time")
			}
			emit(n, verb, kind, own, block(with("flags", each(n.take("flags"), ",", bare)), with("timeout", bare(n.take("timeout"))),
				with("size", bare(n.take("size"))), each(n.take("stmt"), " ", jsonStatement)))
		}
		for _, element := range n.take("elem").list() {
			emit(element, verb, "element", own, "{", jsonElement(element), "}")
		}
		n.done("handle", "comment", "type", "map", "policy", "gc-interval", "auto-merge")
		return
	case "limit":
		emit(n, verb, kind, own, block(jsonLimit(n)))
	case "quota":
		emit(n, verb, kind, own, block(with(flag(n.take("inv"), "over ")+bare(n.take("bytes")), "bytes")))
		n.skip("used")
	case "counter":
		emit(n, verb, kind, own)
		n.discard(ledger.Counter)
		return
	default:
		n.skip("handle", "comment", "prio")
		emit(n, verb, kind, own, block(jsonSettings(kind, n)...))
	}
	n.done("handle", "comment")
}

// jsonSettings spells the members of an object that is known by its words.
func jsonSettings(kind string, n *node) (lines []string) {
	for _, key := range slices.Sorted(maps.Keys(n.members)) {
		switch member := n.take(key); {
		case key == "flags" && kind == "synproxy", key == "context":
			lines = append(lines, each(member, " ", value))
		case key == "dev":
			lines = append(lines, "devices = { "+each(member, ", ", value)+" }")
		case key == "timeout":
			lines = append(lines, "timeout "+bare(member)+"ms")
		case key == "policy":
			var states []string
			for _, state := range slices.Sorted(maps.Keys(member.members)) {
				states = append(states, value(&node{at: token{text: state}, isText: true})+" : "+bare(member.members[state]))
			}
			lines = append(lines, "policy = { "+strings.Join(states, ", ")+" }")
		default:
			lines = append(lines, with(bare(&node{at: token{text: key, line: member.at.line}}), each(member, ",", value)))
		}
	}
	return lines
}

// with returns the words with a keyword before them, or nothing if the first is missing.
func with(keyword string, parts ...string) string {
	if parts[0] == "" || keyword == "" {
		return ""
	}
	return strings.Join(slices.DeleteFunc(append([]string{keyword}, parts...), func(s string) bool { return s == "" }), " ")
}

func each(n *node, separator string, spell func(*node) string) string {
	var parts []string
	for _, item := range n.list() {
		parts = append(parts, spell(item))
	}
	return strings.Join(parts, separator)
}

func flag(n *node, text string) string {
	if n != nil && n.at.text == "exists" {
		return text
	}
	return ""
}

var (
	bareWords = lazy.Regexp(`^[\w -]*$`)
	plainName = lazy.Regexp(`^[A-Za-z_][\w./-]*$`)
	plainWord = lazy.Regexp(`^(@[A-Za-z_][\w./-]*|\*|[a-z]+(-[a-z0-9]+)*|(\d+\.){3}\d+)$`)
)

// bare returns keywords or a number.
func bare(n *node) string {
	if n == nil {
		return ""
	} else if !bareWords().MatchString(n.at.text) || n.members != nil {
		fail(n.at, "see libnftables-json(5)", "expected a keyword or a number")
	}
	return n.at.text
}

// quote returns a text in quotes, which cannot hold one.
func quote(n *node) string {
	if n == nil {
		return ""
	}
	return `"` + strings.ReplaceAll(n.at.text, `"`, "”") + `"`
}

func name(n *node) string {
	if n != nil && plainName().MatchString(n.at.text) && familiesOf[n.at.text] == nil && n.at.text != "handle" {
		return n.at.text
	}
	return quote(n)
}

func jsonElement(n *node) string {
	if n.isList && len(n.items) == 2 {
		return value(n.items[0]) + " : " + value(n.items[1])
	}
	return value(n)
}

// value spells an expression.
func value(n *node) string {
	switch {
	case n == nil:
		return ""
	case n.isList:
		return "(" + each(n, " | ", value) + ")"
	case n.isText && (!plainWord().MatchString(n.at.text) && addressLength(n.at.text) < max(len(n.at.text), 1) || kindOfPhrase(n.at.text) != unknownPhrase || kindOfPhrase("meta "+n.at.text) != unknownPhrase ||
		comparisons[n.at.text] != "" || slices.Contains(reserved, n.at.text)):
		return quote(n)
	case n.members == nil:
		return n.at.text
	}
	kind, body := n.only()
	take := func(key string) string { return bare(body.take(key)) }
	var parts []string
	switch kind {
	case "&", "|", "^", "<<", ">>":
		return "(" + each(body, " "+kind+" ", value) + ")"
	case "concat":
		return each(body, " . ", value)
	case "range":
		return each(body, " - ", value)
	case "set":
		return "{ " + each(body, ", ", jsonElement) + " }"
	case "accept", "drop", "continue", "return", "jump", "goto":
		parts = []string{kind, name(body.take("target"))}
	case "prefix":
		parts = []string{value(body.take("addr")), "/", take("len")}
	case "map", "vmap":
		data := body.take("data")
		if parts = []string{value(body.take("key")), kind, value(data)}; data != nil && data.isList {
			parts[2] = "{ " + each(data, ", ", jsonElement) + " }"
		}
	case "elem":
		parts = []string{value(body.take("val")), with("timeout", take("timeout"))}
		body.skip("expires", "comment")
		for _, key := range slices.Sorted(maps.Keys(body.members)) {
			parts = append(parts, jsonStatement(&node{at: n.at, members: map[string]*node{key: body.take(key)}}))
		}
	case "payload", "tcp option":
		if base := take("base"); base != "" {
			parts = []string{strings.TrimPrefix(kind, "payload"), "@" + base + "," + take("offset") + "," + take("len")}
			if kind != "payload" && parts[1] == "@"+base+",0,8" {
				parts[1] = base // its kind stands for the option itself
			}
		} else {
			parts = []string{strings.TrimPrefix(kind, "payload"), take("tunnel"), take("protocol"), take("name"), take("field")}
		}
	case "exthdr":
		field := take("field")
		parts = []string{map[bool]string{true: kind}[field == ""], take("name"), field}
	case "fib":
		parts = []string{kind, each(body.take("flags"), " . ", bare), take("result")}
	case "meta", "rt", "ct", "socket", "osf", "ipsec", "ip option", "sctp chunk", "numgen", "jhash", "symhash":
		parts = []string{kind, take("dir"), with("spnum", take("spnum")), with("ttl", take("ttl")), take("family"), take("name"), take("field"), take("key"),
			with("level", take("level")), take("mode"), value(body.take("expr")), with("mod", take("mod")), with("seed", take("seed")), with("offset", take("offset"))}
	default:
		fail(n.at, "compare the output of nft list ruleset without -j", "the expression \""+kind+"\" is not known")
	}
	body.done()
	return spaced(parts...)
}

// reserved holds the other words that would be taken for syntax in place of a value.
var reserved = strings.Fields("accept drop continue return jump goto and or xor lshift rshift map vmap set fib numgen jhash symhash gretap")

func spaced(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), " ")
}

func jsonLimit(n *node) string {
	take := func(key string) string { return bare(n.take(key)) }
	rate := with(take("rate"), cmp.Or(take("rate_unit"), "packets"), "/", cmp.Or(take("per"), "second"))
	return with("rate", flag(n.take("inv"), "over ")+rate, with("burst", take("burst"), take("burst_unit")))
}

func jsonStatement(n *node) string {
	if n.isText {
		return strings.NewReplacer("{\n", "{ ", "\n", "; ", "\t", "").Replace(n.at.text) // nft writes as text what it has no JSON for
	}
	kind, body := n.only()
	take := func(key string) string { return bare(body.take(key)) }
	expression := func(key string) string { return value(body.take(key)) }
	flags := func() string { return each(body.take("flags"), ",", bare) }
	isNamed := body.isText || body.members["map"] != nil
	var parts []string
	switch {
	case isNamed && slices.Contains([]string{"counter", "limit", "quota", "synproxy"}, kind):
		return kind + " name " + value(body)
	case slices.Contains([]string{"ct helper", "ct timeout", "ct expectation", "secmark"}, kind):
		return strings.Replace(kind, "secmark", "meta secmark", 1) + " set " + value(body)
	case kind == "match":
		left, operator := expression("left"), body.take("op")
		if operator == nil || comparisons[operator.at.text] == "" && operator.at.text != "in" {
			fail(body.at, "see libnftables-json(5)", "this match has no known operator")
		}
		parts = []string{left, strings.TrimPrefix(operator.at.text, "in"), expression("right")}
	case kind == "counter", kind == "last":
		n.discard(ledger.Counter)
		return kind
	case kind == "notrack":
		return kind
	case kind == "mangle":
		parts = []string{expression("key"), "set", expression("value")}
	case kind == "limit":
		parts = []string{kind, jsonLimit(body)}
	case kind == "quota", kind == "ct count":
		parts = []string{kind, flag(body.take("inv"), "over"), take("val"), take("val_unit"), with("used", take("used"), take("used_unit"))}
	case kind == "snat", kind == "dnat", kind == "masquerade", kind == "redirect", kind == "tproxy", kind == "dup", kind == "fwd":
		body.skip("type_flags") // the flag netmap says the same
		family, to, device := take("family"), spaced(expression("addr"), with(":", expression("port"))), expression("dev")
		if to == "" {
			to, device = device, ""
		}
		parts = []string{kind, family, with("to", to), with("device", device), flags()}
	case kind == "reject":
		parts = []string{kind, with("with", take("type"), expression("expr"))}
	case kind == "set", kind == "map":
		target := cmp.Or(body.take("set"), body.take("map"))
		parts = []string{take("op"), value(target), "{", expression("elem"), each(body.take("stmt"), " ", jsonStatement), with(":", expression("data")), "}"}
	case kind == "meter":
		parts = []string{kind, name(body.take("name")), with("size", take("size")), "{", expression("key"), each(body.take("stmt"), " ", jsonStatement), "}"}
	case kind == "log":
		parts = []string{kind, with("prefix", quote(body.take("prefix"))), with("group", take("group")), with("snaplen", take("snaplen")),
			with("queue-threshold", take("queue-threshold")), with("level", take("level")), with("flags", each(body.take("flags"), " flags ", bare))}
	case kind == "queue":
		parts = []string{kind, with("flags", flags()), with("to", expression("num"))}
	case kind == "synproxy":
		parts = []string{kind, with("mss", take("mss")), with("wscale", take("wscale")), each(body.take("flags"), " ", bare)}
	case kind == "flow":
		parts = []string{kind, take("op"), expression("flowtable")}
	case kind == "reset":
		return kind + " " + value(body)
	case kind == "xt":
		parts = []string{kind, cmp.Or(take("type"), "match"), cmp.Or(quote(body.take("name")), "unnamed")}
	default:
		return value(n)
	}
	body.done()
	return spaced(parts...)
}

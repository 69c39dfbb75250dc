package packets_test

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 1000) }

// terms holds awkward values of each field: at the ends of its domain, across slices, nested, with holes.
var terms = [][]string{
	{"src=0.0.0.0/1", "src=255.255.255.255", "src=192.0.2.0/24", "src=192.0.2.7-192.0.3.9", "src=192.0.2.64/26", "src=0.0.0.0"},
	{"dst=192.0.2.0/24", "dst=0.0.0.1/0.0.0.3", "dst=192.0.0.0/255.0.15.0", "dst=192.0.2.5", "dst=192.0.2.1/255.255.252.255"},
	{"src=2001:db8::/32", "src=2001:db8::1", "src=2001:db8::5-2001:db8:0:2::9", "src=::ffff:192.0.2.0/120", "src=::/0", "src=ffff::/16"},
	{"dst=::1/::ffff:ffff:ffff:ffff", "dst=2001:db8::/48", "dst=2001:db8::1", "dst=::1:0/::f:0"},
	{"iif=e*", "iif=eth*", "iif=eth1*", "iif=eth1", "iif=eth1.110,eth1.111", "iif=123456789012345", "iif=a%2Cb,c%2A,d%2B", "iif=%FF*"},
	{"dport=0", "dport=1-1023", "dport=ssh,ftp-data", "dport=65535", "proto=tcp", "proto=0-16,255"},
	{"icmp=echo-request", "icmp=3", "icmp=3/4", "icmp=0-4", "icmp=3/9-5/1", "family=ipv6", "frag=yes"},
	{"flags=syn", "flags=none", "flags=syn/syn+ack", "flags=fin+rst/fin+rst", "flags=none/urg"},
	{"mark=0x10/0x30", "mark=1/1", "mark=5", "mark=4-9", "mark=0x80000000/0x80000000"},
	{"mac=none", "mac=00:00:5e:00:53:01", "mac=ff:ff:ff:ff:ff:ff", "ttl=0-1", "state=new,invalid", "state=untracked", "hook=input", "when=a", "unless=b"},
	{"ctmark=1/1", "ctmark=7", "dnat=yes", "origdst=192.0.2.0/24", "origdport=80", "exthdr=yes", "state=new"},
}

var bothFamilies = model.NewSetting([]uint64{model.IPv4, model.IPv6})

func parse(t *rapid.T, expression string) model.Expr {
	e, err := packetexpr.Parse(expression)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func drawExpr(t *rapid.T) model.Expr {
	group := rapid.SampledFrom(terms).Draw(t, "group")
	var e model.Expr = model.Never
	for _, term := range rapid.SliceOfN(rapid.SampledFrom(group), 1, 5).Draw(t, "terms") {
		e = model.NegatedIf(rapid.Bool().Draw(t, "negate"), model.Any{e, parse(t, term)})
	}
	return e
}

// readBack parses printed lines in a space that suits their masks too, and reports whether they are e, each packet once.
func readBack(t *rapid.T, e model.Expr, lines []string) {
	all := []model.Expr{e}
	for _, line := range lines {
		all = append(all, parse(t, line))
	}
	space := packets.New(bothFamilies, all...)
	union := fdd.Empty
	for i, line := range all[1:] {
		set := space.And(space.Set(line), space.Universe)
		if space.Overlaps(set, union) {
			t.Fatalf("%s overlaps an earlier line of\n%s", lines[i], strings.Join(lines, "\n"))
		}
		union = space.Or(union, set)
	}
	if union != space.And(space.Set(e), space.Universe) {
		t.Fatalf("another set:\n%s", strings.Join(lines, "\n"))
	}
}

func TestPrintedRegionsReadBackAsTheSameSet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		e := drawExpr(t)
		space := packets.New(bothFamilies, e)
		var lines []string
		for box := range space.Regions(space.And(space.Set(e), space.Universe)) {
			lines = append(lines, space.Spell(box)...)
		}
		readBack(t, e, lines)
	})
}

func TestExampleIsInTheSetAndHullIsAroundIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		e := model.All{drawExpr(t), drawExpr(t)}
		space := packets.New(bothFamilies, e)
		set := space.And(space.Set(e), space.Universe)
		if set == fdd.Empty {
			return
		}
		p := space.Example(set)
		line := packetexpr.Packet(p, func(model.Field) bool { return true }, nil)
		answer := func(c *model.Condition) model.Value { return p.Answers[c.Name] }
		if !model.Holds(e, p.Value, answer) || !model.Holds(parse(t, line), p.Value, answer) {
			t.Fatalf("%s is not in the set, or does not read back", line)
		}
		hull := space.Hull(set)
		if space.Minus(set, space.And(hull...)) != fdd.Empty {
			t.Fatal("the hull leaves packets out")
		}
		for _, side := range hull {
			if side != space.Project(set, space.Dimension(side)) {
				t.Fatal("a side of the hull is too wide")
			}
		}
	})
}

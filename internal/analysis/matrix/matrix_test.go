package matrix_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go4.org/netipx"
	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/internal/analysis/matrix"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 200) }

func build(t ruletest.T, options matrix.Options, rulesets ...*model.Ruleset) *matrix.Matrix {
	t.Helper()
	m, err := matrix.Build(options, rulesets...)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return m
}

// locator returns a function that finds the one class of an address.
func locator(t ruletest.T, m *matrix.Matrix) func(netip.Addr) int {
	var classes []model.Expr
	for _, class := range m.Classes {
		e, err := packetexpr.Parse("src=" + strings.Join(class, ","))
		if classes = append(classes, e); err != nil {
			t.Fatalf("%v", err)
		}
	}
	return func(addr netip.Addr) int {
		var p model.Packet
		p.Values[model.Family], p.Values[model.Families[model.FamilyOf(addr)].Src] = model.Number(model.FamilyOf(addr)), model.FromAddr(addr)
		has := func(e model.Expr) bool { return ruletest.Fits(e, p) }
		at := slices.IndexFunc(classes, has)
		if at < 0 || slices.ContainsFunc(classes[at+1:], has) {
			t.Fatalf("%v is not in one of %v", addr, m.Classes)
		}
		return at
	}
}

// The ruleset has the structure of figure 6 in the paper of Diekmann et al., with documentation addresses, and the matrix is its figure 7.
func TestTheDemilitarisedZoneOfThePaper(t *testing.T) {
	r := ruletest.Read(t, `*filter
:FORWARD DROP
:flood -
:known -
-A FORWARD -j flood
-A FORWARD -j known
-A FORWARD -p tcp -m multiport ! --dports 80,443 -m hashlimit --hashlimit-above 10/sec --hashlimit-mode srcip --hashlimit-name f -j LOG
-A FORWARD ! -i lo -s 127.0.0.0/8 -j DROP
-A FORWARD -i inside -s 192.0.2.0/24 -j ACCEPT
-A FORWARD -s 198.51.100.240/28 -d 192.0.2.0/24 -j DROP
-A FORWARD -p tcp -d 198.51.100.240/28 -j ACCEPT
-A FORWARD -i dmz -p tcp -s 198.51.100.240/28 -j ACCEPT
-A known -i lo -j ACCEPT
-A known -m state --state ESTABLISHED -j ACCEPT
-A known -p icmp -m state --state RELATED -j ACCEPT
-A flood -i eth1 -p icmp --icmp-type 8 -m limit --limit 1/sec -j RETURN
-A flood -i eth1 -p icmp --icmp-type 8 -j DROP
COMMIT`)
	m := build(t, matrix.Options{Service: "proto=tcp dport=22"}, r)
	// The classes are the Internet, the loopback, the inside and the zone.
	if got := fmt.Sprint(m.Classes[1:], m.Edges); got != "[[127.0.0.0/8] [192.0.2.0/24] [198.51.100.240/28]] [[0 3] [1 0] [1 1] [1 2] [1 3] [2 0] [2 1] [2 2] [2 3] [3 0] [3 1] [3 3]]" {
		t.Error(got)
	}
}

func TestInterfacesAndReplies(t *testing.T) {
	host := host.Host{
		Addresses: map[string][]netip.Prefix{"lan": {netip.MustParsePrefix("192.0.2.1/24")}},
		Routes:    map[string][]netip.Prefix{"wan": {netip.MustParsePrefix("0.0.0.0/0")}},
	}
	r := ruletest.Read(t, `*nat
-A PREROUTING -d 203.0.113.1 -j DNAT --to 192.0.2.80
COMMIT
*filter
:INPUT DROP
:FORWARD DROP
-A FORWARD -i lan -m state --state ESTABLISHED -j ACCEPT
-A FORWARD -i wan -o lan -d 192.0.2.80 -j ACCEPT
-A FORWARD -i lan -o wan -j ACCEPT
-A INPUT -s 192.0.2.7,198.51.100.1 -j ACCEPT
-A OUTPUT -d 198.51.100.1 -j DROP
COMMIT`)
	for _, c := range []struct {
		options        matrix.Options
		from, to, want string
	}{
		{matrix.Options{}, "198.51.100.1", "198.51.100.2", "edge"},
		{matrix.Options{Under: true}, "192.0.2.7", "198.51.100.1", ""},
		{matrix.Options{Host: host}, "198.51.100.1", "198.51.100.2", ""},
		{matrix.Options{Host: host, Under: true}, "192.0.2.7", "198.51.100.1", "edge"},
		{matrix.Options{Host: host, Under: true}, "198.51.100.1", "203.0.113.1", "edge"},
		{matrix.Options{Host: host}, "192.0.2.7", "203.0.113.1", ""},
		{matrix.Options{Host: host, Replies: true}, "192.0.2.80", "198.51.100.1", "edge reply"},
		{matrix.Options{Host: host, Replies: true}, "198.51.100.1", "192.0.2.7", ""},
		{matrix.Options{Choice: common.Choice{Hook: "input"}, Replies: true}, "192.0.2.1", "192.0.2.7", "reply"},
		{matrix.Options{Choice: common.Choice{Hook: "input"}, Replies: true}, "192.0.2.1", "198.51.100.1", ""},
	} {
		c.options.Service = "proto=tcp dport=80"
		m := build(t, c.options, r)
		class := locator(t, m)
		edge := matrix.Edge{class(netip.MustParseAddr(c.from)), class(netip.MustParseAddr(c.to))}
		var found []string
		if slices.Contains(m.Edges, edge) {
			found = append(found, "edge")
		}
		if slices.Contains(m.Replies, edge) {
			found = append(found, "reply")
		}
		if got := strings.Join(found, " "); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestTheMatrixIsTrueAndMinimal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		start, mask := "192.0.2.", "255.255.255."
		if rapid.Bool().Draw(t, "IPv6") {
			start, mask = "2001:db8::", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ff"
		}
		// The ninth address stands for all others.
		var all []netip.Addr
		for i := range 9 {
			all = append(all, netip.MustParseAddr(fmt.Sprint(start, i)))
		}
		type rule struct {
			bits, wild [2]int
			needs      int
			accepts    bool
		}
		draw := func() (rules []rule, r *model.Ruleset) {
			text, three := "*filter\n:FORWARD DROP\n-A INPUT -s "+start+"1\n", rapid.IntRange(0, 7)
			for range rapid.IntRange(0, 6).Draw(t, "rules") {
				own := rule{[2]int{three.Draw(t, ""), three.Draw(t, "")}, [2]int{three.Draw(t, ""), three.Draw(t, "")}, rapid.IntRange(0, 2).Draw(t, ""), rapid.Bool().Draw(t, "")}
				text += "-A FORWARD " + []string{"", "-i eth0", "-m string --algo bm --string a"}[own.needs]
				for i, option := range []string{" -s ", " -d "} {
					layout := "%s%s%d/%s%x"
					if all[0].Is4() {
						layout = "%s%s%d/%s%d"
					}
					text += fmt.Sprintf(layout, option, start, own.bits[i], mask, 255&^own.wild[i])
				}
				rules = append(rules, own)
				if own.accepts {
					text += " -j ACCEPT\n"
				} else {
					text += " -j DROP\n"
				}
			}
			return rules, ruletest.Read(t, text+"COMMIT\n")
		}
		under := rapid.Bool().Draw(t, "under")
		reaches := func(rules []rule, from, to int) bool {
			count := 0
			for answers := range 4 {
				at := slices.IndexFunc(rules, func(r rule) bool {
					return (from^r.bits[0])&^r.wild[0] == 0 && (to^r.bits[1])&^r.wild[1] == 0 && answers&r.needs == r.needs
				})
				if at >= 0 && rules[at].accepts {
					count++
				}
			}
			return count == 4 || count > 0 && !under
		}
		old, before := draw()
		new, after := draw()
		options := matrix.Options{Service: "proto=tcp dport=22", Under: under}
		m, change := build(t, options, after), build(t, options, before, after)
		class, changeClass, behaviours := locator(t, m), locator(t, change), map[string]bool{}
		for from := range all {
			behaviour := ""
			for to := range all {
				was, is, edge := reaches(old, from, to), reaches(new, from, to), matrix.Edge{changeClass(all[from]), changeClass(all[to])}
				if slices.Contains(m.Edges, matrix.Edge{class(all[from]), class(all[to])}) != is ||
					slices.Contains(change.Gained, edge) != (is && !was) || slices.Contains(change.Lost, edge) != (was && !is) {
					t.Fatalf("%d → %d was %v and is %v, in %+v and %+v", from, to, was, is, m, change)
				}
				behaviour += fmt.Sprint(is, reaches(new, to, from))
			}
			behaviours[behaviour] = true
		}
		if len(m.Classes) != len(behaviours) {
			t.Fatalf("%d classes for %d behaviours: %+v", len(m.Classes), len(behaviours), m)
		}
	})
}

// published is a matrix as fffuu has printed it.
type published struct {
	port    string
	classes map[string]*netipx.IPSet
	edges   map[[2]string]bool
	// ends has the first address of each range.
	ends []netip.Addr
}

func readPublished(t *testing.T, file string) (all []*published) {
	content, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(content)) {
		switch words := strings.Fields(strings.NewReplacer(" .. ", "-", "{", "", "}", "", " u ", " ").Replace(line)); words[0] {
		case "PORT":
			all = append(all, &published{port: words[1], classes: map[string]*netipx.IPSet{}, edges: map[[2]string]bool{}})
		case "E":
			all[len(all)-1].edges[[2]string{words[1], words[2]}] = true
		case "N":
			var set netipx.IPSetBuilder
			for _, item := range words[2:] {
				first, last, _ := strings.Cut(item+"-"+item, "-")
				last, _, _ = strings.Cut(last, "-")
				set.AddRange(netipx.MustParseIPRange(first + "-" + last))
				all[len(all)-1].ends = append(all[len(all)-1].ends, netip.MustParseAddr(first))
			}
			all[len(all)-1].classes[words[1]], _ = set.IPSet()
		}
	}
	return all
}

func TestAgainstTheMatricesOfFffuu(t *testing.T) {
	files, _ := filepath.Glob(ruletest.CorpusPath(t, "expected", "fffuu", "*"))
	equal, tighter := 0, 0
	for _, file := range files {
		folder, name, _ := strings.Cut(strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)), "__")
		r, err := ruletest.Load(ruletest.CorpusPath(t, folder, name))
		if err != nil {
			t.Fatal(err)
		}
		hook := strings.ToLower(filepath.Ext(file)[1:])
		for _, want := range readPublished(t, file) {
			options := matrix.Options{Choice: common.Choice{Table: "filter", Hook: hook}, Service: "proto=tcp sport=10000 dport=" + want.port}
			m := build(t, options, r)
			class, pairs := locator(t, m), map[string]map[int]bool{}
			for _, own := range m.Classes {
				for _, item := range own {
					want.ends = append(want.ends, netip.MustParseAddr(item[:strings.IndexAny(item+"/", "/-")]))
				}
			}
			for name, set := range want.classes {
				pairs[name] = map[int]bool{}
				for _, addr := range want.ends {
					if set.Contains(addr) {
						pairs[name][class(addr)] = true
					}
				}
			}
			isEqual := true
			for from := range pairs {
				for to := range pairs {
					for ourFrom := range pairs[from] {
						for ourTo := range pairs[to] {
							ours, theirs := slices.Contains(m.Edges, matrix.Edge{ourFrom, ourTo}), want.edges[[2]string{from, to}]
							if isEqual = isEqual && ours == theirs; ours && !theirs {
								t.Errorf("%s, port %s: %s may reach %s, which fffuu blocks", filepath.Base(file), want.port, m.Classes[ourFrom][0], m.Classes[ourTo][0])
							}
						}
					}
				}
			}
			// If nothing that is left open matters, both bounds are the same, and fffuu has nothing to approximate.
			options.Under = true
			under := build(t, options, r)
			if isEqual {
				equal++
			} else if tighter++; !involves(r, hook) {
				t.Errorf("%s, port %s: the matrices differ, though no rule has an interface or a condition", filepath.Base(file), want.port)
			} else {
				t.Log(filepath.Base(file), want.port, "is tighter; the bounds meet:", fmt.Sprint(under.Classes, under.Edges) == fmt.Sprint(m.Classes, m.Edges))
			}
		}
	}
	if t.Logf("%d are equal, and %d tighter", equal, tighter); equal == 0 {
		t.Error("none was compared")
	}
}

// involves reports whether a rule on a hook tests an interface or a condition.
func involves(r *model.Ruleset, hook string) (found bool) {
	for chain := range r.Chains(model.IPv4) {
		if chain.Table == "filter" && strings.EqualFold(chain.Name, hook) {
			for rule := range chain.Reachable() {
				rule.EachTest(func(e model.Expr) {
					f, isField := model.FieldOf(e)
					found = found || !isField || f.IsInterface()
				})
			}
		}
	}
	return found
}

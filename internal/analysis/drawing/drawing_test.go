package drawing_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/drawing"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 200) }

const (
	size  = 4
	where = "hook=input proto=udp src=192.0.2.0/30 dport=0-3"
)

// A firewall knows for each source and port whether it accepts.
type firewall struct {
	*model.Ruleset
	accepts [size][size]bool
}

func draw(t *rapid.T) (f firewall) {
	value, rules := rapid.IntRange(0, size-1), ""
	for range rapid.IntRange(0, 5).Draw(t, "rules") {
		source, port, accept := value.Draw(t, ""), value.Draw(t, ""), rapid.Bool().Draw(t, "")
		target := "DROP"
		if accept {
			target = "ACCEPT"
		}
		rules = fmt.Sprintf("-A INPUT -p udp -m iprange --src-range 192.0.2.%d-192.0.2.%d --dport %d:%d -j %s\n",
			source, source+1, port, port+1, target) + rules
		for i := range 4 {
			f.accepts[min(source+i/2, size-1)][min(port+i%2, size-1)] = accept
		}
	}
	f.Ruleset = ruletest.Read(t, "*filter\n:INPUT DROP\n"+rules+"COMMIT\n")
	return f
}

func fits(t *rapid.T, expression string, source, port int) bool {
	e, err := packetexpr.Parse(expression)
	if err != nil {
		t.Fatal(err)
	}
	var p model.Packet
	p.Values[model.Proto], p.Values[model.DstPort] = model.Number(model.ProtoUDP), model.Number(uint64(port))
	p.Values[model.Src4] = model.FromAddr(netip.AddrFrom4([4]byte{192, 0, 2, byte(source)}))
	return ruletest.Fits(e, p)
}

func TestAMarkStandsExactlyWherePacketsChanged(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		old, new := draw(t), draw(t)
		findings := ruletest.Compare(t, old.Ruleset, new.Ruleset, diff.Options{Where: where}).Findings
		picture, err := drawing.OfChange(common.Choice{}, where, old.Ruleset, new.Ruleset, findings)
		if err != nil || (picture == nil) != (old.accepts == new.accepts) {
			t.Fatal(picture, err)
		} else if picture == nil {
			return
		}
		marked := 0
		for row, sources := range picture.Sources {
			for column, services := range picture.Services.Columns {
				got, want := map[diff.Kind]bool{}, map[diff.Kind]bool{}
				for _, finding := range picture.Services.Cells[row][column] {
					got[findings[finding].Kind] = true
				}
				for i := range size * size {
					source, port := i/size, i%size
					if now := new.accepts[source][port]; now != old.accepts[source][port] &&
						fits(t, strings.Join(sources.Lines, " or "), source, port) && fits(t, strings.Join(services.Lines, " or "), source, port) {
						if now {
							want[diff.Opened] = true
						} else {
							want[diff.Closed] = true
						}
						marked++
					}
				}
				if fmt.Sprint(got) != fmt.Sprint(want) {
					t.Fatalf("%v against %v has %v, want %v", sources, services, got, want)
				}
			}
		}
		for i := range size * size {
			if old.accepts[i/size][i%size] != new.accepts[i/size][i%size] {
				marked--
			}
		}
		if marked != 0 {
			t.Fatal("not every changed packet is in one cell")
		}
	})
}

func TestEachPacketHasOnePathToItsFates(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		old, new := draw(t), draw(t)
		diagram, err := drawing.Shaped(common.Choice{}, where, old.Ruleset, new.Ruleset)
		if err != nil {
			t.Fatal(err)
		}
		for i := range size * size {
			source, port, n := i/size, i%size, diagram[len(diagram)-1]
			for n.Fates == nil {
				taken := slices.DeleteFunc(slices.Clone(n.Edges), func(e drawing.Edge) bool {
					return !fits(t, strings.Replace(n.Test+"="+e.Values, "=not ", "!=", 1), source, port)
				})
				if len(taken) != 1 {
					t.Fatalf("source %d and port %d take the edges %v", source, port, taken)
				}
				n = diagram[taken[0].To]
			}
			was, now := old.accepts[source][port], new.accepts[source][port]
			if n.Fates[0].Verdict.Refuses() == was || n.Fates[1].Verdict.Refuses() == now || n.Differs != (was != now) {
				t.Fatalf("source %d and port %d come to %v", source, port, n)
			}
		}
	})
}

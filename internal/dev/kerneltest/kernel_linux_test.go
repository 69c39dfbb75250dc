package kerneltest

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
)

var (
	rulesets  = flag.Int("rulesets", 12, "the number of random rulesets to probe")
	firstSeed = flag.Int("seed", 0, "the seed of the first ruleset")
)

const probesEach = 250

const redirect6 = 137

// A probe is a packet, with what is known of its connection.
type probe struct {
	packet
	state    uint64
	original packet
	connMark uint8
}

func drawProbe(r *rand.Rand, number int) probe {
	family, from := uint64(r.IntN(2)), r.IntN(2)
	ends := []int{firstHost + r.IntN(lastHost-firstHost+1), firstHost + r.IntN(lastHost-firstHost+1), 0, 0}
	ends[r.IntN(len(ends))] = routerByte
	p := probe{state: pick(r, model.New, model.New, model.New, model.Established, model.Established, model.Invalid), packet: packet{
		src: links[from].address(family, ends[0]), dst: links[1-from].address(family, ends[1]),
		protocol: pick(r, model.ProtoTCP, model.ProtoTCP, model.ProtoUDP, model.ProtoUDP, model.Families[family].ICMP),
		sport:    uint16(firstPort + number), dport: uint16(pick(r, ports...)), flags: model.SYN, ttl: pick[uint8](r, 9, 10, 64), dscp: pick[uint8](r, 0, 0, 1, 2, 3, 6),
	}}
	if p.state == model.Invalid {
		p.protocol, p.flags = model.ProtoTCP, model.SYN|model.FIN
	} else if p.isICMP() {
		p.dport = []uint16{model.IPv4: 8 << 8, model.IPv6: 128 << 8}[family]
	}
	if p.original = p.packet; p.state == model.Established {
		if p.connMark = uint8(r.IntN(4)); r.IntN(2) == 0 {
			p.packet = p.reply()
		}
		p.flags = model.ACK
	}
	return p
}

// A fate is what becomes of a probe.
type fate struct {
	verdict string
	// These are known for an accepted packet only.
	local          bool
	headers        string
	mark, connMark uint64
	logged         string
}

func headersOf(v *[model.FieldCount]model.Value, family uint64) (text string) {
	for _, f := range []model.Field{model.Families[family].Src, model.SrcPort, model.Families[family].Dst, model.DstPort} {
		text += " " + f.Name() + "=" + f.Spell(v[f])
	}
	return text
}

// An observation is what the router logged of a probe.
type observation struct {
	fate
	// routed is the packet once its way was chosen, and last as it was last seen.
	routed, last *sighting
	rerouted     bool
}

func observe(seen []sighting) observation {
	o, logged := observation{fate: fate{verdict: "drop"}}, map[string]int{}
	for _, s := range seen {
		switch s.prefix {
		case "routed":
			o.routed, o.last = &s, &s
		case "leaving":
			o.last, o.rerouted = &s, s.oif != o.routed.oif
		case "seen":
			o.last = &s
		case "accepted":
			var values [model.FieldCount]model.Value
			s.put(&values)
			o.last, o.verdict, o.headers, o.mark = &s, "accept", headersOf(&values, s.family()), s.mark
			o.local = s.oif == "" && !o.rerouted
		case "ctmark":
			o.connMark = s.mark
		case "answer":
			if o.verdict == "drop" && s.protocol == model.ProtoTCP {
				o.verdict = "reject tcp-reset"
			} else if o.verdict == "drop" && s.dport>>8 != redirect6 && s.src.IsGlobalUnicast() {
				o.verdict = "reject " + netfilter.RejectCodes[s.family()][uint64(s.dport&0xff)]
			}
		default:
			logged[s.prefix]++
		}
	}
	o.logged = fmt.Sprint(logged)
	return o
}

// A prediction is a ruleset's diagram.
type prediction struct {
	space    *packets.Space
	compiler *compile.Compiler
	diagram  fdd.Node
	channels []fdd.Node
}

func predict(t *testing.T, rules, sets string) *prediction {
	r, err := load.Ruleset(context.Background(), format.NewFile("random", []byte(rules)), load.Options{Surroundings: format.Surroundings{Sets: []*format.File{format.NewFile("sets", []byte(sets))}}})
	if err != nil {
		t.Fatalf("%v\n%s", err, rules)
	}
	p := &prediction{space: packets.New(model.NewSetting([]uint64{model.IPv4, model.IPv6}, r))}
	p.compiler = compile.New(p.space)
	p.diagram = p.compiler.Ruleset(r)
	p.channels = p.space.ByProbe(p.diagram)
	return p
}

// arrival describes a probe as the model does. Only its route, which the model leaves open, is taken from the kernel.
func arrival(p probe, o observation) (v [model.FieldCount]model.Value) {
	p.put(&v)
	hook, oif := model.Forward, links[linkOf(p.dst)].name
	switch {
	case isRouter(p.src):
		hook = model.Output
	case o.routed != nil && o.routed.oif != "":
		oif = o.routed.oif
	case isRouter(p.dst):
		hook = model.Input
	}
	v[model.Hook], v[model.State], v[model.Mark], v[model.ConnMark] = model.Number(hook), model.Number(p.state), model.Number(uint64(p.dscp)), model.Number(uint64(p.connMark))
	v[model.InInterface], v[model.OutInterface] = model.InterfaceNamed(links[linkOf(p.src)].name).Lo, model.InterfaceNamed(oif).Lo
	if hook == model.Input {
		v[model.OutInterface] = model.Value{}
	}
	family := model.Families[p.family()]
	v[family.OrigSrc], v[family.OrigDst] = model.FromAddr(p.original.src), model.FromAddr(p.original.dst)
	v[model.OrigSrcPort], v[model.OrigDstPort] = model.Number(uint64(p.original.sport)), model.Number(uint64(p.original.dport))
	return v
}

// fateOf reads a probe's fate off the diagram. Where the kernel picks an address or a port, its pick is taken if it is allowed.
func (d *prediction) fateOf(p probe, o observation) fate {
	values := arrival(p, o)
	answer := func(q model.Question) model.Value {
		var last [model.FieldCount]model.Value
		if o.last != nil {
			o.last.put(&last)
		}
		for f := range model.Headers.All() {
			if strings.HasPrefix(q.Name, "value:"+f.Word()+"=") && q.Domain().Contains(last[f]) {
				return last[f]
			} else if strings.HasPrefix(q.Name, "keeps:value:"+f.Word()+"=") && last[f] == values[f] {
				return model.Number(1)
			}
		}
		return q.Usual()
	}
	outcome, logged := d.compiler.Outcome(d.space.Follow(d.diagram, &values, answer)), map[string]int{}
	for _, channel := range d.channels {
		for _, firing := range d.compiler.Outcome(d.space.Follow(channel, &values, answer)).Fired {
			if _, prefix, isLog := strings.Cut(firing.Name, "prefix="); isLog {
				logged[prefix] += int(firing.Times)
			}
		}
	}
	f := fate{verdict: strings.TrimSpace(outcome.Verdict.Kind.String() + " " + outcome.Verdict.Detail), logged: fmt.Sprint(logged)}
	if outcome.Verdict.Kind == model.Reject && o.last != nil && o.last.dst.IsLoopback() && o.verdict == "drop" {
		f.verdict = o.verdict // the kernel finds no route for an answer in the name of 127.0.0.1
	}
	if !outcome.Verdict.Refuses() {
		after := outcome.Rewrite.Apply(&values, answer)
		if p.isICMP() {
			after[model.SrcPort], after[model.DstPort] = model.Value{}, model.Value{}
		}
		f.local, f.headers, f.mark = after[model.Hook].Lo == model.Input, headersOf(&after, p.family()), after[model.Mark].Lo
		if after[model.State].Lo <= model.Related {
			f.connMark = after[model.ConnMark].Lo
		}
	}
	return f
}

// trial loads a random ruleset and sends probes through it. It counts the kinds of those for which the
// kernel agrees with the diagram, and describes the others. fddiff reads the rules as misread leaves them.
func trial(t *testing.T, seed int, misread *strings.Replacer, agreed map[string]int) (disagreements []string) {
	l, random := newLab(t, observer), rand.New(rand.NewPCG(uint64(seed), 0))
	probes := make([]probe, probesEach)
	for i := range probes {
		// Connections are set up before there are rules to stop them.
		if probes[i] = drawProbe(random, i); probes[i].state == model.Established {
			first := probes[i].original
			first.ttl, first.dscp = setupTTL, probes[i].connMark
			l.send(first)
			l.send(first.reply())
		}
	}
	d := &drawing{Rand: random, testsRerouted: random.IntN(2) == 0}
	var rules, sets string
	language := []string{"nftables", "iptables-nft", "nftables", "iptables-legacy"}[seed%4]
	if language == "nftables" {
		rules = d.nftables()
		l.router.mustRun(t, rules, "nft", "-f", "-")
	} else {
		rules, sets = d.iptables(language == "iptables-legacy")
		l.router.mustRun(t, sets, "ipset", "-exist", "restore")
		l.router.mustRun(t, rules, language+"-restore")
		l.router.mustRun(t, rules, strings.Replace(language, "ip", "ip6", 1)+"-restore")
	}
	diagram := predict(t, misread.Replace(rules), sets)
	for _, p := range probes {
		o := observe(l.send(p.packet))
		if o.rerouted && d.testsRerouted {
			continue // the model gives a local packet one output interface
		}
		if want := diagram.fateOf(p, o); want != o.fate {
			disagreements = append(disagreements, fmt.Sprintf("%v, %s, mark %d, ctmark %d\n  kernel:  %+v\n  diagram: %+v", p.packet, model.StateNames[p.state], p.dscp, p.connMark, o.fate, want))
			continue
		}
		values := arrival(p, o)
		for _, kind := range []string{"all", language, model.FamilyNames[p.family()], model.HookNames[values[model.Hook].Lo], model.StateNames[p.state], strings.Fields(o.verdict)[0]} {
			agreed[kind]++
		}
		if o.verdict == "accept" && (o.last.src != p.src || o.last.dst != p.dst) {
			agreed["translated"]++
		}
	}
	if len(disagreements) > 0 {
		disagreements = append(disagreements[:min(len(disagreements), 5)], rules, sets)
	}
	return disagreements
}

func TestDiagramAgreesWithTheKernel(t *testing.T) {
	agreed := map[string]int{}
	for seed := *firstSeed; seed < *firstSeed+*rulesets; seed++ {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			if disagreements := trial(t, seed, strings.NewReplacer(), agreed); disagreements != nil {
				t.Error(strings.Join(disagreements, "\n"))
			}
		})
	}
	if len(agreed) == 0 && !t.Failed() {
		t.Skip("no ruleset could be probed")
	}
	for _, kind := range slices.Sorted(maps.Keys(agreed)) {
		t.Logf("%s: %d probes agree", kind, agreed[kind])
	}
	for kind := range strings.FieldsSeq("IPv4 IPv6 input forward output new established invalid accept drop reject translated") {
		if agreed[kind] == 0 && *rulesets > 4 {
			t.Errorf("no probe was of the kind %s", kind)
		}
	}
}

func TestAMisreadingIsCaught(t *testing.T) {
	for name, misread := range map[string]*strings.Replacer{
		"goto as jump":   strings.NewReplacer("goto ", "jump ", "-g ", "-j "),
		"SNAT forgotten": strings.NewReplacer("masquerade", "accept", "MASQUERADE", "ACCEPT"),
	} {
		t.Run(name, func(t *testing.T) {
			var caught []string
			for seed := 0; caught == nil && seed < 20; seed++ {
				skipped := false
				t.Run(strconv.Itoa(seed), func(t *testing.T) {
					defer func() { skipped = t.Skipped() }()
					caught = trial(t, seed, misread, map[string]int{})
				})
				if skipped {
					t.Skip("no ruleset could be probed")
				}
			}
			if caught == nil {
				t.Error("the kernel agreed with the wrong reading")
			}
		})
	}
}

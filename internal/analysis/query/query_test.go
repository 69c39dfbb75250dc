package query_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/internal/analysis/query"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 200) }

func ask(r *model.Ruleset, text string) (*query.Answer, error) {
	q, err := query.Parse(text, packetexpr.Names{})
	if err != nil {
		return nil, err
	}
	return query.Ask(r, common.Choice{}, q)
}

func TestAnswers(t *testing.T) {
	figure := ruletest.Read(t, ruletest.Design("field S 1-10;field D 1-10;S=4-7 D=6-8 -> accept;S=3-8 D=2-9 -> discard;any -> accept"))
	inet := ruletest.Read(t, `table inet t { chain c { type filter hook input priority 0; policy drop;
		ip saddr 192.0.2.1 tcp dport 22 accept; ip6 saddr != 2001:db8::/32 tcp dport 22 accept; udp dport 9 queue; icmp type echo-request accept; tcp dport 80 limit rate 1/second accept; }
}`)
	for _, c := range []struct {
		r           *model.Ruleset
		query, want string
	}{
		// The two queries on the dissertation's figure 5.1.
		{figure, "select S where S=4-8 D=6 decision=accept", "[S=4-7] []"},
		{figure, "select S where D=6 decision=discard", "[S=3,8] []"},
		{figure, "select S minus select S where D=2-5 decision=accept", "[S=3-8] []"},
		{figure, "select S where S=1 union select S where S=2-3 intersect select S where S=3-4", "[S=1,3] []"},
		{figure, "(select S where S=1 UNION select S where S=2-3) intersect (select S where S=3-4)", "[S=3] []"},
		{inet, "select src where hook=input dport=22 decision=accept", "[src=192.0.2.1 family=ipv6 src!=2001:db8::/32] []"},
		{inet, "select dport where hook=input decision=accept", "[dport=22] [dport=9,80]"},
		{inet, "select dport where hook=input proto=tcp when=limit:rate=1/second decision=accept", "[dport=22,80] []"},
		{inet, "select icmp where hook=input decision=accept", "[family=ipv4 icmp=echo-request] []"},
		{inet, "select dport where hook=output decision=accept", "[any] []"},
		{inet, "select src where hook=input family=ipv4 dport=23 decision=refuse", "[src=0.0.0.0/0] []"},
	} {
		if a, err := ask(c.r, c.query); err != nil {
			t.Errorf("%s: %v", c.query, err)
		} else if got := fmt.Sprint(a.Certainly, a.Possibly); got != c.want {
			t.Errorf("%s: got %s, want %s", c.query, got, c.want)
		}
	}
	for text, want := range map[string]string{
		"S": "a query looks like", "select colour": "name one field", "select F9": "has no field F9", "select S union select D": "cannot be joined",
		"select S where": "where needs terms", "select S where decision=allow": "unknown decision", "(select S": "not closed", "select S D": `unexpected "D"`,
		"select S where S=11": "fits no packet", "select S where Q=1": "no such condition", "select S where decision=accept or decision=drop": "one decision",
	} {
		if _, err := ask(figure, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestAnswersAgainstEveryPacket(t *testing.T) {
	const size = 4
	doubts := 0
	rapid.Check(t, func(t *rapid.T) {
		// A rule has ranges of two ports, and may ask for one of two conditions.
		type rule struct{ sport, dport, condition int }
		value := rapid.IntRange(0, size-1)
		rules, accepts, text := []rule{}, []bool{}, "*filter\n:INPUT DROP\n"
		for range rapid.IntRange(1, 6).Draw(t, "rules") {
			r := rule{value.Draw(t, ""), value.Draw(t, ""), rapid.IntRange(0, 2).Draw(t, "")}
			rules, accepts = append(rules, r), append(accepts, rapid.Bool().Draw(t, ""))
			target := "DROP"
			if accepts[len(rules)-1] {
				target = "ACCEPT"
			}
			text += fmt.Sprintf("-A INPUT -p udp --sport %d:%d --dport 0:%d %s -j %s\n", r.sport, r.sport+1, r.dport,
				[]string{"", "-m string --algo bm --string a", "-m string --algo bm --string b"}[r.condition], target)
		}
		// selected tells whether a source port is in the result of a select for some answers, and for all.
		selected := func(sport, dport int, decision bool) (certain, possible bool) {
			for d := dport; d < size; d++ {
				count := 0
				for answers := range 4 {
					at := slices.IndexFunc(rules, func(r rule) bool {
						return r.sport <= sport && sport <= r.sport+1 && d <= r.dport && answers&r.condition == r.condition
					})
					if (at >= 0 && accepts[at]) == decision {
						count++
					}
				}
				certain, possible = certain || count == 4, possible || count > 0
			}
			return certain, possible
		}
		first, second, operator := value.Draw(t, ""), value.Draw(t, ""), rapid.SampledFrom([]string{"union", "intersect", "minus"}).Draw(t, "")
		const form = "select sport where hook=input proto=udp dport=%d-3 decision=%s"
		question := fmt.Sprintf(form+" %s "+form, first, "accept", operator, second, "drop")
		answer, err := ask(ruletest.Read(t, text+"COMMIT\n"), question)
		if err != nil {
			t.Fatal(err)
		}
		has := func(terms []string, sport int) bool {
			var p model.Packet
			p.Values[model.Proto], p.Values[model.SrcPort] = model.Number(model.ProtoUDP), model.Number(uint64(sport))
			return slices.ContainsFunc(terms, func(term string) bool {
				e, err := packetexpr.Parse(term)
				return term == query.Any || err == nil && ruletest.Fits(e, p)
			})
		}
		for sport := range size + 2 {
			c1, p1 := selected(sport, first, true)
			c2, p2 := selected(sport, second, false)
			want := map[string][2]bool{"union": {c1 || c2, p1 || p2}, "intersect": {c1 && c2, p1 && p2}, "minus": {c1 && !p2, p1 && !c2}}[operator]
			if has(answer.Certainly, sport) != want[0] || has(answer.Possibly, sport) != (want[1] && !want[0]) {
				t.Fatalf("%s%s: %d should be %v, in %+v", text, question, sport, want, answer)
			}
		}
		doubts += len(answer.Depends)
	})
	if doubts == 0 {
		t.Error("no condition mattered")
	}
}

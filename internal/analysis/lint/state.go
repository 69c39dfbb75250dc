package lint

import (
	"github.com/fddiff/fddiff/internal/analysis/stateful"
)

// A Property is something that should be true of a design with a state.
type Property struct {
	Check Check
	// Holds is "yes", "no" or "undecided". Meaning says in words what the answer means.
	Holds, Meaning string
	// Witness, if it is not nil, is a sequence of packets that proves the answer.
	Witness []string
}

// checkState finds the properties of chapter 4 of Liu's dissertation. A property that is not known to hold is a problem.
func (l *linter) checkState() error {
	if !l.makes(Conforming, Grounded, Proper) {
		return nil
	}
	found, err := stateful.Analyse(l.ruleset.Machine)
	for _, c := range []struct {
		check       Check
		answer      stateful.Answer
		isWanted    bool
		can, cannot string
	}{
		{Conforming, found.Closes, false,
			"the state can get a packet refused that is accepted without it", "no state gets a packet refused that is accepted without it"},
		{Grounded, found.Stores, true, "a packet can be stored", "no packet is ever stored, so the state stays empty"},
		{Proper, found.Opens, true,
			"the state can get a packet accepted that is refused without it", "no state gets a packet accepted that is refused without it"},
	} {
		can := c.answer.Witness != nil
		p := Property{Check: c.check, Holds: "no", Meaning: c.cannot, Witness: c.answer.Witness}
		if can == c.isWanted {
			p.Holds = "yes"
		}
		if can {
			p.Meaning = c.can
		}
		if c.answer.Undecided {
			p.Holds, p.Meaning = "undecided", "it is not known whether "+c.can+": no witness was found, and no proof against one"
		} else if c.check == Proper && !can && found.Closes.Witness == nil && !found.Closes.Undecided {
			p.Meaning = "the state changes no decision, so the design is truly stateless"
		}
		if err != nil || !l.makes(c.check) {
			continue
		}
		problem := Problem{Check: c.check, Line: l.ruleset.Machine.Source, Message: p.Meaning, Packets: p.Witness}
		if can {
			problem.Line = c.answer.Line
		}
		l.result.Properties = append(l.result.Properties, p)
		if p.Holds != "yes" {
			l.report(problem)
		}
	}
	return err
}

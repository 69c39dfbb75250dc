package report

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/model"
)

const masqueraded, sentFrom = "masqueraded", "sent from "

// consequence tells what becomes of the packets, where the kind does not.
func consequence(f judged, o diff.Outcome) string {
	switch f.Kind {
	case diff.Rewritten, diff.Refusal:
		start, was, now := "", outcome(o.Old), outcome(o.New)
		if o.Summary.Varies {
			start = "some of it "
		}
		// What stays as it was is left out, unless nothing would remain.
		if lost, gained := without(was, now), without(now, was); len(lost)+len(gained) > 0 {
			was, now = lost, gained
		}
		// A translation of the source that goes with a new destination is for the verbose report.
		if o.Old.Rewrite["dst"] != o.New.Rewrite["dst"] || o.Old.Rewrite["dport"] != o.New.Rewrite["dport"] {
			isOfSource := func(phrase string) bool { return phrase == masqueraded || strings.HasPrefix(phrase, sentFrom) }
			was, now = slices.DeleteFunc(was, isOfSource), slices.DeleteFunc(now, isOfSource)
		}
		if len(was) == 0 {
			return start + "now " + strings.Join(now, " and ")
		} else if len(now) == 0 {
			return start + "no longer " + strings.Join(was, " and ")
		}
		return start + "now " + strings.Join(now, " and ") + ", was " + strings.Join(was, " and ")
	case diff.Opened:
		if o.New.Rewrite["dst"]+o.New.Rewrite["dport"] != "" && !o.Summary.Varies {
			return strings.Join(outcome(o.New), " and ")
		}
	case diff.Effect:
		phrases := effectPhrases(f.Effects)
		if len(phrases) == 2 {
			return strings.Replace(strings.Join(phrases, ", "), ", no longer triggers ", ", no longer ", 1)
		} else if len(phrases) > 2 {
			return phrases[0] + ", among " + counted(len(phrases), "change")
		}
		return strings.Join(phrases, "")
	}
	return ""
}

// outcome is like [fatePhrase], in plainer words. It is empty for a packet that passes as it is.
func outcome(f diff.Fate) (phrases []string) {
	changes := maps.Clone(f.Rewrite)
	take := func(field string) string {
		defer delete(changes, field)
		return changes[field]
	}
	if changes["src"] == model.OutputAddress && changes["sport"] == "" {
		take("src")
		phrases = append(phrases, masqueraded)
	}
	if changes["dst"] == model.InputAddress {
		take("dst")
		take("hook")
		phrases = append(phrases, strings.TrimSuffix("redirected to this host's port "+take("dport"), "'s port "))
	}
	for _, end := range [][3]string{{sentFrom, "src", "sport"}, {"sent to ", "dst", "dport"}} {
		switch address, port := take(end[1]), take(end[2]); {
		case port != "":
			phrases = append(phrases, end[0]+strings.TrimSpace(address+" port "+port))
		case address != "":
			phrases = append(phrases, end[0]+address)
		}
	}
	if changes["state"] == "untracked" {
		take("state")
		phrases = append(phrases, "untracked")
	}
	f.Rewrite = changes
	if rest := fatePhrase(f); strings.HasPrefix(rest, "accept with ") {
		phrases = append(phrases, "given "+strings.TrimPrefix(rest, "accept with "))
	} else if rest != "accept" {
		phrases = append(phrases, strings.Replace(rest, f.Verdict, cmp.Or(participles[f.Verdict], f.Verdict), 1))
	}
	return phrases
}

func without(phrases, others []string) []string {
	return slices.DeleteFunc(slices.Clone(phrases), func(phrase string) bool { return slices.Contains(others, phrase) })
}

// isReplacement reports whether one effect has taken the place of another.
func isReplacement(changes []diff.EffectChange) bool {
	var old, new []string
	for _, c := range changes {
		old, new = append(old, c.Old), append(new, c.New)
	}
	return len(without(old, []string{""})) == 1 && len(without(new, []string{""})) == 1
}

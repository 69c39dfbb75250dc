package summary

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// A teller describes the packets of one family.
type teller struct {
	Finding
	*packets.Space
	family uint64
	// among holds the packets that are spoken of. What the words say of any other does not matter.
	among fdd.Node
	// named has a property and a list of its values, with placeholders, for each that among has been narrowed to.
	named [][2]string
	// knownExceptions remembers results, since several ways to tell a set try the same holes.
	knownExceptions map[[4]fdd.Node][]exception
}

// An account is the description of one family's packets: those in any of its boxes, and in none of its exceptions.
type account struct {
	boxes      []words
	exceptions []exception
	// caveat stands in for exceptions that cannot be told.
	caveat string
	// The boxes may also have packets that had the new fate before, or that get it from other edits. already may tell which.
	hasEarlier, hasOthers bool
	already               []exception
	direction             Direction
	isExact               bool
	family                uint64
	// frame holds the packets of the boxes.
	frame fdd.Node
}

// An exception is a phrase that follows "except".
type exception struct {
	text string
	// fate is the vague reference that holds all the packets of this one, if there is such.
	fate string
	// isReference says that it tells what decides its packets, and isVague that it names no line for that.
	isReference, isVague bool
	// isDenial says that it tells what its packets are not, which is hard to read after "except".
	isDenial bool
	// fitsAnyFamily says that it takes no packet from the finding if it is said of another family.
	fitsAnyFamily bool
	// box holds the packets that its words fit, unless it is a reference.
	box fdd.Node
}

func (e exception) namesLines() bool { return e.isReference && !e.isVague }

func countVague(exceptions []exception) int {
	return len(slices.DeleteFunc(slices.Clone(exceptions), func(e exception) bool { return !e.isVague }))
}

func (a account) showsFamily() bool {
	return !slices.ContainsFunc(a.boxes, func(w words) bool { return !w.showsFamily })
}

// deniesTwice reports whether a reader has to follow one negation into another.
func (a account) deniesTwice() bool {
	return slices.ContainsFunc(a.exceptions, func(e exception) bool { return e.isDenial }) ||
		len(a.exceptions) > 0 && slices.ContainsFunc(a.boxes, words.denies)
}

func (a account) String() string {
	var boxes, exceptions []string
	for _, w := range a.boxes {
		boxes = append(boxes, w.String())
	}
	// A box that followed a reference would be read as a part of it.
	for _, isReference := range []bool{false, true} {
		for _, e := range a.exceptions {
			if e.isReference == isReference {
				exceptions = append(exceptions, e.text)
			}
		}
	}
	text := joinAlike(boxes, "; or ")
	if slices.Equal(exceptions, []string{droppedByOthers}) {
		text += ", as far as other rules allow it" // which may be little
	} else if exceptions != nil {
		text += ", except " + joinAlike(exceptions, ", and ")
	}
	if a.caveat != "" {
		text += ", " + a.caveat
	}
	return text + a.aside()
}

func (a account) aside() string {
	var reasons []string
	if a.hasEarlier {
		reasons = append(reasons, map[Direction]string{Opened: "already open", Closed: "already closed"}[a.direction])
	}
	if a.hasOthers {
		reasons = append(reasons, "by other edits")
	}
	if reasons == nil {
		return ""
	} else if a.already == nil {
		return " (some " + strings.Join(reasons, " or ") + ")"
	}
	return " (" + strings.Join(reasons, " or ") + ": " + strings.TrimPrefix(account{exceptions: a.already}.String(), ", except ") + ")"
}

func (a account) length() int { return len(a.String()) }

func (t teller) plainAccount(exact packets.Box, set fdd.Node) account {
	hull, titles := t.shortened(exact)
	a := t.accountWithin(hull, titles, set)
	// A list that takes a line of its own is better than one that is left out.
	// To name a list by more than it has would hide what the edit has put into it.
	hidesNews := slices.ContainsFunc(hull, func(side fdd.Node) bool { return titles[side] != "" && !slices.Contains(exact, side) })
	longest := 130
	if hidesNews {
		longest = 320
	}
	isTooLong := func(side fdd.Node) bool { return t.Unwieldy(side) || len(t.SpellSide(side)) > longest }
	if (!a.isExact || hidesNews) && !slices.Equal(hull, exact) && !slices.ContainsFunc(exact, isTooLong) {
		if other := t.accountWithin(exact, nil, set); other.isExact || !a.isExact {
			return other
		}
	}
	if !a.deniesTwice() {
		return a
	} else if wide := t.withoutDenials(hull); len(wide) < len(hull) {
		const slack = 20
		if other := t.accountWithin(wide, titles, set); other.isExact && !other.deniesTwice() && other.length() <= a.length()+slack {
			return other
		}
	}
	return a
}

// withoutDenials drops the sides that only leave out a few values.
func (t teller) withoutDenials(hull packets.Box) packets.Box {
	return slices.DeleteFunc(slices.Clone(hull), func(side fdd.Node) bool {
		f, isField := t.FieldOf(side)
		if isField && f.IsInterface() {
			return t.words(packets.Box{side}, nil).denies()
		}
		return isField && t.isMost(side) && (f != model.Proto || !slices.ContainsFunc(hull, t.needsProtocol))
	})
}

func (t teller) needsProtocol(side fdd.Node) bool {
	f, isField := t.FieldOf(side)
	return isField && model.Sees(f.Present()).Has(model.Proto)
}

func (t teller) accountOf(box packets.Box, titles map[fdd.Node]string) account {
	return account{boxes: []words{t.words(box, titles).with(t.named)}, isExact: true, family: t.family, direction: t.Direction, frame: t.Inside(box)}
}

func (t teller) accountWithin(hull packets.Box, titles map[fdd.Node]string, set fdd.Node) account {
	a := t.accountOf(t.simplified(hull, t.among), titles)
	inside := t.And(a.frame, t.among)
	holes := t.Minus(inside, set)
	if holes == fdd.Empty {
		return a
	}
	byBoxes := a
	byBoxes.exceptions = t.exceptions(hull, inside, holes, set)
	isPlain := arePlain(byBoxes.exceptions)
	if isPlain && lengthOf(byBoxes.exceptions) <= maxSide {
		return byBoxes
	}
	isDenial := byBoxes.exceptions != nil && !isPlain
	if other, found := t.alternatives(hull, titles, set, holes); found && (isDenial || other.length() <= maxBoxes) &&
		(!isPlain || other.length() <= a.length()+lengthOf(byBoxes.exceptions)) {
		return other
	} else if isPlain {
		return byBoxes
	}
	a.exceptions = t.references(hull, inside, holes, set)
	a.isExact = a.exceptions != nil && countVague(a.exceptions) < 2
	if isDenial && !a.isExact {
		return byBoxes
	}
	if a.exceptions == nil {
		a.caveat = "in part"
	}
	// The lines that keep a packet from a log say less than what becomes of those that are logged.
	if t.IsOfEffects && (a.exceptions == nil || slices.ContainsFunc(a.exceptions, exception.namesLines)) {
		a.exceptions, a.caveat, a.isExact = nil, t.fatesOf(set), false
	}
	// That a rule with a limit lets the others pass would be true, and would hide the limit.
	if t.Minus(inside, t.Possibly(set)) == fdd.Empty {
		within := t.withinAllLimits(set)
		if isDenial {
			return byBoxes
		} else if !t.Overlaps(set, within) && t.Overlaps(inside, within) {
			a.exceptions, a.caveat, a.isExact = nil, "over a limit", false
		} else if !a.isExact {
			a.exceptions, a.caveat = nil, "under some conditions"
		}
	}
	return a
}

func (t teller) fatesOf(set fdd.Node) string {
	switch refused, passed := t.Unchanged(set); {
	case refused == set:
		return "some of what is dropped"
	case passed == set:
		return "some of what is allowed"
	case refused != fdd.Empty && passed != fdd.Empty:
		return "some of it allowed and some dropped"
	}
	return "in part"
}

// arePlain reports whether there are exceptions, and all say what their packets are.
func arePlain(exceptions []exception) bool {
	return exceptions != nil && !slices.ContainsFunc(exceptions, func(e exception) bool { return e.isDenial })
}

func lengthOf(exceptions []exception) int {
	return account{exceptions: exceptions}.length() - len(", except ")
}

func (t teller) withinAllLimits(set fdd.Node) fdd.Node {
	var within []fdd.Node
	for _, q := range t.Questions(set) {
		if q.Limit != nil {
			within = append(within, t.Answering(q, q.Limit.Within()))
		}
	}
	return t.And(within...)
}

// alternatives describes a set as a few boxes.
func (t teller) alternatives(hull packets.Box, titles map[fdd.Node]string, set, holes fdd.Node) (a account, found bool) {
	const most = 3
	if t.isIntricate(set) {
		return a, false
	}
	a = account{isExact: true, family: t.family, direction: t.Direction}
	for _, box := range describe.Cover(t.Space, hull, set, holes, most) {
		box = t.simplified(box, t.among)
		if t.isLong(box, titles) {
			return a, false
		}
		a.boxes, a.frame = append(a.boxes, t.words(box, titles).with(t.named)), t.Or(a.frame, t.Inside(box))
	}
	return a, a.boxes != nil && a.length() <= maxBoxes+maxSide
}

// exceptions describes the holes in a frame as a few boxes, without what the frame has said. It returns nil if that would be long.
func (t teller) exceptions(hull packets.Box, inside, holes, set fdd.Node) []exception {
	key := [...]fdd.Node{t.Inside(hull), inside, holes, set}
	if _, isKnown := t.knownExceptions[key]; !isKnown {
		t.knownExceptions[key] = t.findExceptions(hull, inside, holes, set)
	}
	return t.knownExceptions[key]
}

func (t teller) findExceptions(hull packets.Box, inside, holes, set fdd.Node) (exceptions []exception) {
	const most = 2
	if t.isIntricate(holes) {
		return nil
	}
	for _, box := range describe.Cover(t.Space, hull, holes, set, most) {
		box = t.simplified(box, inside)
		if t.isLong(box, nil) {
			return nil
		}
		w := t.words(box, nil)
		namesMessages := w.of["proto"].in != nil && w.of["icmp"].in != nil // which each family has its own of
		exceptions = append(exceptions, exception{text: w.asException(), isDenial: w.denies(), fitsAnyFamily: w.showsFamily || namesMessages, box: t.Inside(box)})
	}
	if lengthOf(exceptions) > maxBoxes*2/3 {
		return nil
	}
	return exceptions
}

// isIntricate reports whether a set has so many nodes that no few boxes will make it up.
func (t teller) isIntricate(set fdd.Node) bool {
	const mostNodes = 150
	nodes := 0
	for range t.Nodes(set) {
		if nodes++; nodes > mostNodes {
			return true
		}
	}
	return false
}

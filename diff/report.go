package diff

import (
	"iter"
	"math/big"
)

// A Report tells how two rulesets differ.
type Report struct {
	Old, New string // their names
	// Findings come in the order of [Kinds], and within a kind broadest first.
	Findings []Finding
	// Ignored lists the kinds of change that were found, but left out on request.
	Ignored []Kind
	// LeftOut names what was not compared: what only one of the rulesets speaks for,
	// such as "IPv6", and what differs but is not modelled, such as "NAT" on a Cisco device.
	LeftOut string
	// Unchecked has an entry for each part of LeftOut that may treat packets differently.
	// Unless it is empty, a report without findings does not show the rulesets to be equivalent.
	Unchecked []Notice
	// Notices has the other warnings.
	Notices []Notice
	// Warnings has Notices and Unchecked as sentences.
	Warnings []string
	// Assumptions lists what the result takes for granted.
	Assumptions []string
}

// A Notice is a sentence about a place in a ruleset.
type Notice struct {
	// File is empty if the notice is about no one file, and Line is 0 if it is about a whole file.
	File    string
	Line    int
	Message string
	// Advice says what to do, unless the message does.
	Advice string
	// Count is the number of lines that the same is true of, if there are several. Line is the first of them.
	Count int
}

// Equivalent reports whether, as far as the options asked and [Report.Unchecked] allows, no packet is treated differently.
func (r *Report) Equivalent() bool { return len(r.Findings) == 0 }

// A Kind is a way in which a packet's fate can change.
type Kind string

const (
	Opened    Kind = "opened"    // it was refused, and now is not
	Closed    Kind = "closed"    // it was not refused, and now is
	Rewritten Kind = "rewritten" // it passes both, but is translated, marked or handed over differently
	Refusal   Kind = "refusal"   // both refuse it, in different ways
	Effect    Kind = "effect"    // it triggers other effects, such as logging
)

// Kinds returns all kinds, the gravest first.
func Kinds() []Kind { return []Kind{Opened, Closed, Rewritten, Refusal, Effect} }

// A Finding gathers the packets on one hook, or in one access list, that changed in one way for one cause.
// Findings of the kinds other than Effect share no packet.
type Finding struct {
	// ID depends on the kind, the packets and their fates, and not on how the rules are written.
	ID   string
	Kind Kind
	Hook string // input, forward or output, or the same after "bridge-"; empty for an access list
	ACL  string // the name of the access list, or of the guard
	// Summary tells the packets to people.
	Summary Summary
	// Outcomes divides the ordinary packets by what becomes of them, if [Summary.Varies] and the ways are few.
	Outcomes []Outcome
	// Each packet of the finding fits one of the few packet expressions in Match, and none in Except.
	Match, Except []string
	Fit           Fit
	// When holds what is true of all the packets but is no field of theirs.
	When []string
	// Depends holds the conditions that matter to only some of them, and that Match leaves out.
	Depends []string
	// Packets counts their combinations of addresses, protocol, and ports or ICMP type.
	Packets *big.Int
	Cause   Cause
	Example Example
	// Effects lists how the effects changed, for some or all of the packets.
	Effects []EffectChange
	// Bounds has the first and the last value of each range that the packets have in proto, sport, dport, src4, dst4, src6 and dst6.
	// A field with very many ranges gets wider ones. It is nil unless [Options.Bounds] was set.
	Bounds map[string][][2]*big.Int
	// ExpectedBy has the indices of those [Options.Expected] that hold some of the packets, if together they hold all.
	ExpectedBy []int
	// Found has the indices of those [Options.Sought] that some of the packets fit, under the usual answers to
	// conditions. A source or a port that only a host name or
	// a placeholder stands for fits none.
	Found []int

	regions iter.Seq[string]
}

// Regions yields the finding's packets exactly, as disjoint packet expressions with one old
// and one new fate each. It yields nothing unless [Options.Regions] was set. No two regions
// of a report overlap: an Effect finding leaves out the packets that an earlier finding has.
//
// The regions of one report must not be read concurrently.
func (f *Finding) Regions() iter.Seq[string] {
	if f.regions == nil {
		return func(func(string) bool) {}
	}
	return f.regions
}

// A Summary tells a finding in one line of plain words, such as "inbound tcp/22 from 192.0.2.0/24". The words may change
// from one release to the next.
type Summary struct {
	// Text is about the finding's ordinary packets: those of new connections, not on the loopback, and with the usual answers to
	// all conditions but those that it names. If the finding has none, Text is about all its packets.
	Text string
	// Exact says that Text describes just those packets.
	Exact bool
	// Only is a phrase such as "on the loopback" if the finding has no ordinary packet.
	Only string
	// Further is such a phrase if the finding has other packets that Text, read literally, does not speak of.
	Further string
	// Varies says that the example's fates are not those of all ordinary packets.
	Varies bool
}

// An Outcome is a part of a finding whose packets have the same old fate and the same new one.
type Outcome struct {
	Summary  Summary
	Old, New Fate
}

// A Fit tells how closely a finding's Match and Except describe its packets.
type Fit string

const (
	Exact   Fit = "exact"   // it has just those
	Widened Fit = "widened" // it also has packets that were already refused or, if opened, accepted
	Outline Fit = "outline" // it also has any other packets
)

// A Cause is the edit that a finding's packets meet first, of those that turn them another way.
type Cause struct {
	Edit Edit
	// Line is a rule, a policy, an element of a set or a definition. It is in the new ruleset, unless the edit took it away.
	Line Line
	// Before is the old line of a rule or policy that was edited or moved, or zero.
	Before Line
}

// An Edit is what happened to a line.
type Edit string

const (
	Added   Edit = "added"
	Removed Edit = "removed"
	Edited  Edit = "edited"
	Moved   Edit = "moved"
	Policy  Edit = "policy"
)

// A Line is a line of a ruleset. The zero Line is no line.
type Line struct {
	File   string
	Number int
	Text   string
}

// An Example is one of a finding's packets, as ordinary as possible.
type Example struct {
	Packet   string // a packet expression that gives every field that matters
	Summary  string // the same for people, such as "tcp 198.51.100.1:49152 → 192.0.2.1:22"
	Old, New Fate
}

// A Fate is what one ruleset does with an example packet.
type Fate struct {
	Verdict string // accept, drop, reject, queue or unknown
	Detail  string // the reject type, the queue or the unknown target
	// After names the queues and unknown targets that the packet went through before.
	After string
	// Rewrite holds the new value of each field that is changed, and Rewriters the rules that changed one.
	Rewrite   map[string]string
	Rewriters []Line
	Effects   []string
	// Line is the deciding rule or policy. It is zero where a default applies.
	Line Line
	// Policy is the name of the chain whose policy decided, if no rule did.
	Policy string
	// Typical is set if the same line is known to decide all the finding's packets.
	Typical bool
}

// An EffectChange holds what packets triggered and what they trigger now. Either may be empty.
type EffectChange struct {
	Old, New string
}

// Package lint finds rules that do nothing, rules that contradict each other, and other faults of one ruleset.
package lint

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/engine/unseen"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
)

// A Check is one kind of problem.
type Check string

const (
	Shadowed       Check = "shadowed"
	Redundant      Check = "redundant"
	Unused         Check = "unused"
	Spoofing       Check = "spoofing"
	NATSafety      Check = "nat-safety"
	NATConsistency Check = "nat-consistency"
	Determinism    Check = "determinism"
	Conforming     Check = "conforming"
	Grounded       Check = "grounded"
	Proper         Check = "proper"
	Conflict       Check = "conflict"
	Overlap        Check = "overlap"
)

// Checks lists all checks, in the order of a report. The checks from Conflict on are made on request only, since sound
// rulesets fail them too.
var Checks = []Check{
	Spoofing, NATSafety, NATConsistency, Determinism, Conforming, Grounded, Proper, Shadowed, Redundant, Unused, Conflict, Overlap,
}

// Options choose what is looked for.
type Options struct {
	common.Choice
	// Checks names the checks to make. If it is empty, the usual checks are made, as far as they apply.
	Checks []Check
	Host   host.Host
	// Related, unless it is 0, bounds how many lines a conflict lists.
	Related int
}

// A Problem is what a check has found at a line.
type Problem struct {
	Check Check
	Line  model.Source
	// LastLine, if it is beyond Line, is where an idle rule ends.
	LastLine int
	Message  string
	// Related has the other lines that are responsible. Others counts the lines that Related leaves out, if their number is known.
	Related []model.Source
	Others  int
	// Class is set for a conflict.
	Class Class
	// Dependent marks a redundant rule that may go only together with the other rules that are reported.
	Dependent bool
	// Packets are witnesses as packet expressions, in the order in which to send them. Summary shows the last packet to people.
	Packets []string
	Summary string
}

// A Result holds the problems by check, and then by line.
type Result struct {
	// Checks lists the checks that were made.
	Checks   []Check
	Problems []Problem
	// Properties lists the properties of a stateful design, whether or not they hold.
	Properties []Property
	Warnings   []model.Notice
}

type linter struct {
	*session.Session
	ruleset *model.Ruleset
	options Options
	result  *Result
}

// Lint checks a ruleset.
func Lint(r *model.Ruleset, options Options) (*Result, error) {
	checks, err := options.checksFor(r)
	if err != nil {
		return nil, err
	}
	// Without the host's other rules, those that matter only beside them would seem to be idle.
	s, err := session.Open(session.Options{Choice: options.Choice, Expressions: []model.Expr{allGuards(r)}, Unseen: unseen.Host}, withoutDefault(r))
	if err != nil {
		return nil, err
	}
	l := &linter{s, s.Rulesets[0], options, &Result{Checks: checks, Warnings: s.Warnings}}
	l.findUnused()
	l.findMisplacedChains()
	l.findConflicts()
	l.checkIntents()
	// Idle rules come last, since the search takes them out.
	if err := cmp.Or(l.checkSpoofing(), l.checkState(), l.findIdle()); err != nil {
		return nil, err
	}
	l.result.Problems = slices.DeleteFunc(l.result.Problems, func(p Problem) bool { return !l.makes(p.Check) })
	slices.SortStableFunc(l.result.Problems, func(a, b Problem) int {
		return cmp.Or(slices.Index(Checks, a.Check)-slices.Index(Checks, b.Check), compareLines(a.Line, b.Line))
	})
	return l.result, nil
}

func compareLines(a, b model.Source) int {
	return cmp.Or(strings.Compare(a.File, b.File), a.Line-b.Line)
}

// checksFor returns the checks to make. A check that is asked for by name must apply, or its silence would pass for a result.
func (o Options) checksFor(r *model.Ruleset) (checks []Check, err error) {
	for _, check := range o.Checks {
		if !slices.Contains(Checks, check) {
			return nil, fmt.Errorf("unknown check %q; the checks are %s", check, strings.Join(Names(Checks), ", "))
		}
	}
	for i, check := range Checks {
		obstacle := ""
		switch check {
		case Spoofing:
			if !r.Speaks(model.InInterface) {
				obstacle = "a ruleset with interfaces"
			} else if len(o.Host.Interfaces()) == 0 {
				obstacle = "the host's networks: interfaces in the policy, or --ip-addr and --ip-route"
			}
		case NATSafety, NATConsistency, Determinism, Overlap:
			if r.Intents == nil {
				obstacle = "a configuration of Mignis"
			}
		case Conforming, Grounded, Proper:
			if r.Machine == nil {
				obstacle = "a design with a stateful section"
			}
		}
		if asked := slices.Contains(o.Checks, check); asked && obstacle != "" {
			return nil, errors.New("the check " + string(check) + " needs " + obstacle)
		} else if asked || len(o.Checks) == 0 && obstacle == "" && i < slices.Index(Checks, Conflict) {
			checks = append(checks, check)
		}
	}
	return checks, nil
}

// Names returns the names of some checks.
func Names(checks []Check) (names []string) {
	for _, check := range checks {
		names = append(names, string(check))
	}
	return names
}

func (l *linter) makes(checks ...Check) bool {
	return slices.ContainsFunc(checks, func(check Check) bool { return slices.Contains(l.result.Checks, check) })
}

func (l *linter) report(p Problem) { l.result.Problems = append(l.result.Problems, p) }

// allGuards returns an expression that names all guards, so that they are looked at. An ASA's global list needs this,
// because it sees the packets that an interface's list leaves undecided.
func allGuards(r *model.Ruleset) model.Expr {
	var guards model.Any
	for _, list := range r.Lists {
		guards = append(guards, model.IsList(list.Name))
	}
	return guards
}

// withoutDefault gives a design a policy that no rule has, since it must decide every packet itself.
func withoutDefault(r *model.Ruleset) *model.Ruleset {
	if r.Kind != model.Design {
		return r
	}
	return r.WithPolicy(model.Verdict{Kind: model.Unknown, Detail: "no rule"}, func(*model.Chain) bool { return true })
}

package shell

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// The rules that a script leaves behind are not always the ones that matter. It may save others, or wait with others
// in force and take them back unless it is interrupted. Or a signal may make it run more. All of these are set aside.

// An interim follows the firewall commands of a script, to find those that its end takes back.
type interim struct {
	commands []loadedCommand
	// paused counts the commands before the last wait or save, and pausedIn has the worlds of that.
	paused   int
	pausedIn worlds
	// flushedIn holds the worlds that have flushed the rules since then, and added none afterwards.
	flushedIn worlds
	traps     []trap
	landmarks []landmark
}

type loadedCommand struct {
	words []string
	at    model.Source
}

type trap struct {
	handler   string
	isOfError bool
	// asides has one for the trap, and one for each command that is known to spring it.
	asides []model.Aside
}

// notePause is for a command that waits, or that saves the rules.
func (sh *shell) notePause() {
	if i := &sh.interim; len(i.commands) > 0 && i.flushedIn == fdd.Empty {
		i.paused, i.pausedIn = len(i.commands), sh.live
	}
}

func (sh *shell) noteFirewallCommand(name string, args []string) {
	i := &sh.interim
	switch {
	case strings.HasSuffix(name, "-save"), name == "nft" && slices.Contains(args, "list"):
		if out := sh.streams["1"]; out != nil && out.path != "" {
			sh.notePause()
			sh.noteSave(name, out.path)
		}
		return
	case flushesFilter(name, args):
		if i.paused > 0 {
			i.flushedIn = sh.Or(i.flushedIn, sh.live)
		}
	case addsRules(name, args):
		i.flushedIn = sh.Minus(i.flushedIn, sh.live)
	}
	i.commands = append(i.commands, loadedCommand{append([]string{name}, args...), sh.at})
}

func flushesFilter(program string, args []string) bool {
	if program == "nft" {
		return flushesAll().MatchString(strings.Join(args, " "))
	}
	at := slices.IndexFunc(args, func(arg string) bool { return arg == "-F" || arg == "--flush" })
	if at < 0 || slices.ContainsFunc(valuesOf("-t", args), func(table string) bool { return table != "filter" }) {
		return false
	}
	return at+1 == len(args) || strings.HasPrefix(args[at+1], "-") || slices.Contains([]string{"INPUT", "FORWARD", "OUTPUT"}, args[at+1])
}

func addsRules(program string, args []string) bool {
	adds := func(arg string) bool { return arg == "-A" || arg == "-I" || arg == "--append" || arg == "--insert" }
	return program == "nft" || strings.HasSuffix(program, "-restore") || slices.ContainsFunc(args, adds)
}

// noteTrap is for a handler of a signal or of an error. That of the exit is interpreted.
func (sh *shell) noteTrap(handler string, signals []string) {
	signals = slices.DeleteFunc(slices.Clone(signals), func(signal string) bool { return signal == "EXIT" || signal == "0" })
	if len(signals) == 0 {
		return
	}
	aside := sh.aside("what a trap does to the firewall", handler+" on "+strings.Join(signals, " "))
	aside.Reason = "this trap changes the firewall after a signal or an error, which is not followed"
	sh.interim.traps = append(sh.interim.traps, trap{handler, slices.Contains(signals, "ERR"), []model.Aside{aside}})
}

// noteFailure is for a command that fails on a host without rules, and whose status is not looked at.
func (sh *shell) noteFailure() {
	for i, t := range sh.interim.traps {
		if t.isOfError {
			aside := t.asides[0]
			aside.Key, aside.Source = keyOf(sh.at.Text), sh.at
			aside.Reason = "this command can fail, and a trap then changes the firewall, which is not followed"
			sh.interim.traps[i].asides = append(t.asides, aside)
		}
	}
}

func (sh *shell) interimAsides() (asides []model.Aside) {
	i := sh.interim
	if i.paused > 0 && sh.Minus(i.pausedIn, i.flushedIn) == fdd.Empty {
		for _, c := range i.commands[:i.paused] {
			asides = append(asides, model.Aside{
				Topic: "rules that the script takes back", Key: sh.readable(strings.Join(c.words, " ")), Source: c.at,
				Reason: "the script saves these rules or waits with them in force, and then flushes them; only what it leaves is compared",
			})
		}
	}
	if len(i.traps) == 0 {
		return asides
	}
	withRules := sh.functionsWithRules()
	for _, t := range i.traps {
		callsRules := false
		lex(t.handler, func(c rawCommand) {
			callsRules = callsRules || slices.ContainsFunc(c.words, func(word string) bool { return withRules[word] })
		})
		if callsRules || hasRuleText(t.handler) {
			asides = append(asides, t.asides...)
		}
	}
	return asides
}

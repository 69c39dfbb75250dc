package shell

import (
	"context"

	"github.com/fddiff/fddiff/internal/model"
)

// The limits are far above what a firewall needs. None is a time, so a script gives the same answer on every machine.
const (
	maxSteps  = 1_000_000
	maxDepth  = 200     // of calls, sources, substitutions and brackets
	maxLength = 1 << 24 // of one value

	// Steps do not measure what undecided conditions cost: each may double the work of every later step.
	maxValues = 1024    // of one variable, and versions of one command
	maxNodes  = 250_000 // of the diagrams for sets of worlds
	maxEffort = 1_000_000
	// freeCases is how many values, or runs of one command, cost no effort. A long script with few conditions thus spends none.
	freeCases = 16
	// These are what a further run of a command costs, and each node that it makes. A look at one value costs 1.
	runEffort, nodeEffort = 50, 20
	// After freeRounds, each step counts waitingFactor times in a loop that only counts, or that keeps asking the host.
	// Such a loop is mostly that of a daemon, and never ends.
	freeRounds, waitingFactor = 100, 20
)

const decideAdvice = "decide some of its conditions with --var, or compare the output of iptables-save instead"

// giveUp ends the interpretation of a script that takes more work than it is allowed.
func (sh *shell) giveUp(advice, message string) { sh.stop(model.Unreachable, advice, message) }

func (sh *shell) step(count int) {
	if sh.ctx.Err() != nil {
		panic(fault{context.Cause(sh.ctx)})
	}
	sh.steps += count
	if sh.steps > maxSteps {
		sh.giveUp("if it loops for ever, give what it waits for a value with --var, or compare the output of iptables-save instead",
			"the script takes more than a million steps")
	}
}

// spend charges work that only the script's undecided conditions cause. grown names what there is too much of.
func (sh *shell) spend(effort int, grown string) {
	sh.effort += max(effort, 0)
	if sh.effort > maxEffort {
		sh.giveUp(decideAdvice, "the conditions of this script make too many "+grown)
	}
}

// chargeRun charges for a run of a command, which followed some earlier ones for other worlds and has made some nodes.
func (sh *shell) chargeRun(earlier, nodes int) {
	if earlier > maxValues {
		sh.giveUp(decideAdvice, "the conditions of this script make more than 1,024 versions of this command")
	}
	if earlier >= freeCases {
		sh.spend(runEffort+nodes*nodeEffort, "versions of its commands")
	}
}

// boundNodes is called as the diagrams grow.
func (sh *shell) boundNodes() {
	sh.step(0)
	if sh.Size() > maxNodes {
		sh.giveUp(decideAdvice, "the conditions of this script combine in too many ways, which take more than 250,000 nodes")
	}
}

// bound fails if a value of so many bytes is too long.
func (sh *shell) bound(bytes int) {
	if bytes > maxLength {
		sh.giveUp("look for a value that grows in a loop", "a value grows beyond 16 MiB")
	}
}

// nested runs something one level deeper.
func (sh *shell) nested(run func()) {
	sh.depth++
	if sh.depth > maxDepth {
		sh.giveUp("look for a function or a file that calls itself", "calls and brackets are nested more than 200 deep")
	}
	run()
	sh.depth--
}

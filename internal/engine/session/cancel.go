package session

import (
	"context"
	"errors"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/memory"
)

// A cancellation unwinds the engine, whose recursive operations return no errors.
type cancellation struct {
	cause error
}

// ErrBudget is the error for work that has spent the budget of its context.
var ErrBudget = errors.New("the budget is spent")

type budgetKey struct{}

// A few nodes with thousands of edges cost as much as thousands of nodes.
const bytesOfAWideNode = 256

// WithBudget returns a context that lets no space grow far beyond a number of nodes. Unlike a deadline, that is the same on every machine.
func WithBudget(ctx context.Context, nodes int) context.Context {
	if outer, hasBudget := ctx.Value(budgetKey{}).(int); hasBudget {
		nodes = min(nodes, outer)
	}
	return context.WithValue(ctx, budgetKey{}, nodes)
}

// StopWith has all work in a space stop soon after the context is done, its budget is spent, or memory runs short. The caller defers [CatchCancellation].
func StopWith(ctx context.Context, space *fdd.Space) {
	budget, hasBudget := ctx.Value(budgetKey{}).(int)
	poll := func() {
		bytes := space.Bytes()
		if hasBudget && max(space.Size(), bytes/bytesOfAWideNode) > budget {
			panic(cancellation{ErrBudget})
		}
		if err := memory.Afford(memory.Size(bytes)); err != nil {
			panic(cancellation{err})
		}
		if ctx.Err() != nil {
			panic(cancellation{context.Cause(ctx)})
		}
	}
	space.Poll(poll)
	poll()
}

// CatchCancellation, when deferred, turns the stop that [StopWith] brought about into the context's error.
func CatchCancellation(err *error) {
	switch failure := recover().(type) {
	case nil:
	case cancellation:
		*err = failure.cause
	default:
		panic(failure)
	}
}

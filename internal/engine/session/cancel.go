package session

import (
	"context"

	"github.com/fddiff/fddiff/fdd"
)

// A cancellation unwinds the engine, whose recursive operations return no errors.
type cancellation struct {
	cause error
}

// StopWith has all work in a space stop soon after the context is done. The caller defers [CatchCancellation].
func StopWith(ctx context.Context, space *fdd.Space) {
	poll := func() {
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

package review

import (
	"iter"
	"runtime"
)

// A pool runs tasks on all processors.
type pool chan struct{}

func newPool() pool { return make(pool, runtime.GOMAXPROCS(0)) }

// start begins a task as soon as a processor is free, and returns a function that waits for its result.
func start[T any](p pool, task func() T) (wait func() T) {
	var result T
	done := make(chan struct{})
	go func() {
		p <- struct{}{}
		result = task()
		<-p
		close(done)
	}()
	return func() T {
		<-done
		return result
	}
}

// ahead yields the results of tasks in order, while a few later ones have been started already.
// All of it but the tasks runs on the caller's goroutine, which alone may read the repository.
func ahead[T any](tasks iter.Seq[func() T]) iter.Seq[T] {
	return func(yield func(T) bool) {
		var started []func() T
		for wait := range tasks {
			if started = append(started, wait); len(started) > 2*runtime.GOMAXPROCS(0) {
				first := started[0]
				if started[0], started = nil, started[1:]; !yield(first()) {
					return
				}
			}
		}
		for _, wait := range started {
			if !yield(wait()) {
				return
			}
		}
	}
}

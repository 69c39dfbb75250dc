package gitint

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// inParallel calls work for each number below count, on all processors.
// After a panic it starts no more calls, and raises the panic again in the caller's goroutine.
func inParallel(count int, work func(i int)) {
	var next atomic.Int64
	var failure atomic.Pointer[any]
	var workers sync.WaitGroup
	// Runs of neighbours go to one goroutine, since neighbours tend to share a directory or the base of a delta.
	processors := min(runtime.GOMAXPROCS(0), count)
	run := min(1+count/(8*max(processors, 1)), 32)
	drain := func() {
		for {
			end := int(next.Add(int64(run)))
			for i := end - run; i < min(end, count) && failure.Load() == nil; i++ {
				work(i)
			}
			if end >= count {
				return
			}
		}
	}
	if processors <= 1 {
		drain()
		return
	}
	for range processors {
		workers.Go(func() {
			defer func() {
				if value := recover(); value != nil {
					failure.CompareAndSwap(nil, &value)
				}
			}()
			drain()
		})
	}
	workers.Wait()
	if value := failure.Load(); value != nil {
		panic(*value)
	}
}

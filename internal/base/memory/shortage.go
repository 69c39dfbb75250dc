package memory

import (
	"fmt"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
	"time"
)

// When the program is over its limit, the large pieces of work get a moment to give up, so that the small ones can go on.

const grace = time.Second

var (
	// watched is the limit of [Watch], or 0.
	watched atomic.Int64
	// lastAsked is when a large piece of work last called [Afford], in Unix nanoseconds.
	lastAsked atomic.Int64
	isShort   atomic.Bool
)

func shortage(limit Size) error {
	return fmt.Errorf("this takes more than %s of memory; compare fewer packets at a time, "+
		"as with --where hook=input or --table filter, or raise --max-memory", limit)
}

// Afford returns an error if a piece of work that holds some memory has to stop. Such work calls it often.
func Afford(own Size) error {
	limit := Size(watched.Load())
	if limit == 0 || own < limit/8 {
		return nil
	}
	lastAsked.Store(time.Now().UnixNano())
	if isShort.Load() {
		return shortage(limit)
	}
	return nil
}

// relieve has the large pieces of work stop. It reports whether that has brought the program back within its limit.
func relieve(limit Size) bool {
	if time.Since(time.Unix(0, lastAsked.Load())) > grace {
		return false
	}
	isShort.Store(true)
	defer isShort.Store(false)
	for start := time.Now(); time.Since(start) < grace && held() < limit/2*3; {
		time.Sleep(interval)
		if debug.FreeOSMemory(); held() < limit/4*3 {
			return true
		}
	}
	return held() < limit
}

// held returns the memory that the process has taken from the system.
func held() Size {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return Size(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}

// Package memory paces the program's garbage collector, and reports when the program has outgrown its memory limit.
package memory

import (
	"errors"
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
	"strings"
	"time"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

// A Size is a number of bytes, and the value of a flag.
type Size int64

const (
	MiB Size = 1 << 20
	GiB Size = 1 << 30
)

var sizePattern = lazy.Regexp(`^(\d+(?:\.\d+)?) ?([MGT])(?:I?B)?$`)

// Set reads a size such as 512M or 1.5GiB. All units are powers of 1024.
func (s *Size) Set(text string) error {
	parts := sizePattern().FindStringSubmatch(strings.ToUpper(text))
	if parts == nil {
		return errors.New("write a number and a unit, such as 512MiB or 8GiB")
	}
	count, _ := strconv.ParseFloat(parts[1], 64)
	bytes := count * float64(map[string]Size{"M": MiB, "G": GiB, "T": 1024 * GiB}[parts[2]])
	if bytes < float64(least) || bytes > math.MaxInt64/2 {
		return fmt.Errorf("give at least %s, and no more than a machine can have", least)
	}
	*s = Size(bytes)
	return nil
}

func (s Size) String() string {
	if s%GiB == 0 {
		return fmt.Sprint(int64(s/GiB), "GiB")
	}
	return fmt.Sprint(int64(s/MiB), "MiB")
}

// Type names the kind of value for package pflag.
func (Size) Type() string { return "size" }

const (
	least = 32 * MiB
	usual = 4 * GiB
	// deepStack is far more stack than all goroutines together need for any input that is within the readers' limits.
	deepStack = 512 * MiB
	// headroom is the least that the heap may grow by between collections. Most runs then end without any collection.
	headroom = 40 * MiB
	// leastGrowth is the least that a large heap may grow by, in percent. Go's usual 100 would double the peak.
	leastGrowth = 25
	interval    = 10 * time.Millisecond
)

// Default returns the usual limit. In a container that would kill the program sooner, it returns most of what the container allows.
func Default() Size {
	for _, file := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		content, _ := os.ReadFile(file)
		if bytes, err := strconv.ParseInt(strings.TrimSpace(string(content)), 10, 64); err == nil {
			return max(min(usual, Size(bytes)/4*3), least)
		}
	}
	return usual
}

// growth returns how much the heap may grow before the next collection. Each of those goes through all the rules that were read,
// so a heap that is large, but far from a gigabyte, gets more room.
func growth(live Size) Size { return max(headroom, min(2*(live-120*MiB), 750*MiB-live)) }

// Watch monitors the process for the rest of its life. It calls outgrown once the process holds more memory than the
// limit, or its stacks are about to overflow.
func Watch(limit Size, outgrown func(error)) {
	watched.Store(int64(limit))
	debug.SetMaxStack(math.MaxInt32) // so high that several checks happen between deepStack and an overflow
	// The collector gets the chance to stay below the limit first.
	debug.SetMemoryLimit(int64(limit / 8 * 7))
	samples := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"},
		{Name: "/memory/classes/heap/stacks:bytes"},
	}
	percent := 0
	pace := func(live Size) {
		const smallestHeap = 4 * MiB // the collector's minimum heap at GOGC=100
		if want := int(max(100*growth(live)/max(live, smallestHeap), leastGrowth)); want != percent && os.Getenv("GOGC") == "" {
			percent = want
			debug.SetGCPercent(percent)
		}
	}
	pace(0)
	useHugePages(min(limit/4, 128*MiB))
	go func() {
		for range time.Tick(interval) {
			metrics.Read(samples)
			if held() > limit && !relieve(limit) {
				outgrown(shortage(limit))
				return
			} else if Size(samples[1].Value.Uint64()) > deepStack {
				outgrown(fmt.Errorf("this takes more than %s of stack, which is the limit; the input is nested too deeply", deepStack))
				return
			}
			pace(Size(samples[0].Value.Uint64()))
		}
	}()
}

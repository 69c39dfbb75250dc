//go:build linux

package main

import (
	"fmt"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/fddiff/fddiff/internal/corpus"
)

// BenchmarkCampus runs the whole program, with every finding described,
// on each step of a campus firewall, and "git diff" on the same files.
func BenchmarkCampus(b *testing.B) {
	for step := 1; step < 8; step++ {
		b.Run(fmt.Sprintf("%d-%d", step, step+1), func(b *testing.B) {
			old, new := corpus.Path(b, "tum", fmt.Sprint(step, ".v4")), corpus.Path(b, "tum", fmt.Sprint(step+1, ".v4"))
			var ours, gits time.Duration
			var peakKiB int64
			for b.Loop() {
				took, usage := measure(b, "fddiff", "diff", "--table", "filter", "--format", "json", old, new)
				ours, peakKiB = ours+took, max(peakKiB, usage.Maxrss)
				took, _ = measure(b, "git", "diff", "--no-index", old, new)
				gits += took
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(ours.Seconds()/float64(b.N), "s/op")
			b.ReportMetric(float64(peakKiB)*1024/1e6, "peak-MB")
			b.ReportMetric(float64(ours)/float64(gits), "×git-diff")
		})
	}
}

func measure(b *testing.B, program string, args ...string) (time.Duration, *syscall.Rusage) {
	cmd, start := exec.Command(program, args...), time.Now()
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != somethingFound {
		b.Fatalf("%s found no difference: %v", program, err)
	}
	return time.Since(start), cmd.ProcessState.SysUsage().(*syscall.Rusage)
}

//go:build unix

package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A job is a command line, with the exit status that shows that it did its work.
type job struct {
	status int
	args   []string
	// patience, if it is not 0, is when to give up.
	patience time.Duration
}

func command(status int, args ...string) job { return job{status: status, args: args} }

// A result is the median run of a job, with the highest peak of all.
type result struct {
	wall, cpu time.Duration
	megabytes float64
	// cutShort says that the job would have taken longer.
	cutShort bool
}

const gaveUp = -1

// timer runs a command and prints what it took. It is a process of its own, since a child's peak memory starts from its parent's.
func timer(args []string) {
	ctx, cancel := context.WithTimeout(context.Background(), cmp.Or(must(time.ParseDuration(args[0])), time.Hour))
	defer cancel()
	cmd, start := exec.CommandContext(ctx, args[1], args[2:]...), time.Now()
	if err := cmd.Run(); cmd.ProcessState == nil {
		check(err)
	}
	wall, state := time.Since(start), cmd.ProcessState
	peak := state.SysUsage().(*syscall.Rusage).Maxrss
	if runtime.GOOS != "darwin" {
		peak *= 1024
	}
	fmt.Println(state.ExitCode(), int64(wall), int64(state.UserTime()+state.SystemTime()), float64(peak)/1e6)
}

func (j job) run() (r result) {
	var status int
	line := output(exec.Command(must(os.Executable()), slices.Concat([]string{"timer", j.patience.String()}, j.args)...))
	must(fmt.Sscan(line, &status, &r.wall, &r.cpu, &r.megabytes))
	if r.cutShort = j.patience > 0 && (status == gaveUp || status == outOfMemory); status != j.status && !r.cutShort {
		log.Fatalf("bench: %s: exit status %d, want %d", strings.Join(j.args, " "), status, j.status)
	}
	return r
}

// measure runs the jobs in turn, so that a busy moment of the machine hits them alike.
func measure(jobs ...job) []result { return measureUpTo(*runs, jobs...) }

func measureUpTo(times int, jobs ...job) []result {
	const enough = 20 * time.Second
	all, spent := make([][]result, len(jobs)), make([]time.Duration, len(jobs))
	for range min(times, *runs) {
		for i, j := range jobs {
			if spent[i] < enough && (all[i] == nil || !all[i][0].cutShort) {
				r := j.run()
				all[i], spent[i] = append(all[i], r), spent[i]+r.wall
			}
		}
	}
	medians := make([]result, len(jobs))
	for i, results := range all {
		slices.SortFunc(results, func(a, b result) int { return cmp.Compare(a.wall, b.wall) })
		medians[i] = results[len(results)/2]
		for _, r := range results {
			medians[i].megabytes = max(medians[i].megabytes, r.megabytes)
		}
	}
	return medians
}

func (r result) over(other result) float64 { return float64(r.wall) / float64(other.wall) }

func (r result) String() string {
	if r.cutShort {
		return "given up after " + result{wall: r.wall}.String()
	} else if r.wall < time.Second {
		return fmt.Sprint(r.wall.Round(time.Millisecond).Milliseconds(), " ms")
	}
	return number(r.wall.Seconds()) + " s"
}

func number(n float64) string {
	if n < 20 {
		return strconv.FormatFloat(n, 'f', 1, 64)
	}
	return strconv.FormatFloat(n, 'f', 0, 64)
}

// A row is a line of the table in the making.
type row struct {
	work string
	result
	against, targets []string
	missed           bool
}

func (r *row) target(text string, met bool) *row {
	r.targets, r.missed = append(r.targets, text), r.missed || !met
	return r
}

func (r *row) note(format string, args ...any) *row {
	r.against = append(r.against, fmt.Sprintf(format, args...))
	return r
}

// beside compares with a baseline. A most of 0 sets no target.
func (r *row) beside(name string, baseline result, most float64) *row {
	if r.note("%s × %s (%s)", number(r.over(baseline)), name, baseline); most > 0 {
		r.target(fmt.Sprint(most, " ×"), r.over(baseline) <= most && !r.cutShort)
	}
	return r
}

func (r *row) outruns(name string, rival result, least float64) *row {
	r.note("%s %s%s × as long", name, map[bool]string{true: "over "}[rival.cutShort], number(rival.over(r.result)))
	if least > 0 {
		r.target(fmt.Sprint(name, " ", least, " ×"), rival.over(r.result) >= least)
	}
	return r
}

func (r *row) within(megabytes float64) *row {
	return r.target(fmt.Sprint(megabytes, " MB"), r.megabytes <= megabytes)
}

func (r *row) print() {
	met := map[bool]string{true: "**no**", false: "yes"}[r.missed]
	if r.targets == nil {
		met = ""
	}
	fmt.Printf("| %s | %s | %.0f MB | %s | %s | %s |\n", r.work, r.result, r.megabytes, strings.Join(r.against, "; "), strings.Join(r.targets, ", "), met)
}

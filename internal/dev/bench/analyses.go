//go:build unix

package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/fddiff/fddiff/internal/analysis/query"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

func (b *bench) analyses() {
	many := write("many.v4", filterTable(newGenerator(5).rules(200_000)...))
	m := measure(b.ours(1, "lint", "--checks", "conflict", many), b.ours(0, "diff", many, many))
	(&row{work: "Conflicts among 200,000 rules", result: m[0]}).beside("reading them", m[1], 0).target("30 s", m[0].wall <= 30*time.Second).print()
	if b.corpus == "" {
		skip("the analyses of the campus firewall", "FDDIFF_CORPUS is not set")
		return
	}
	file := filepath.Join(b.corpus, "tum", "8.v4")
	matrix := func(port string) job {
		return b.ours(0, "matrix", file, "--table", "filter", "--where", "proto=tcp sport=10000 dport="+port)
	}
	m = measure(b.ours(0, "diff", file, file), matrix("22"), matrix("80"), b.ours(1, "lint", file))
	both := result{wall: m[1].wall + m[2].wall, megabytes: max(m[1].megabytes, m[2].megabytes)}
	(&row{work: "Campus 8, the matrices of SSH and HTTP", result: both}).beside("reading it", m[0], 0).target("0.4 s", both.wall <= 400*time.Millisecond).print()
	(&row{work: "Campus 8, `lint`", result: m[3]}).beside("reading it", m[0], 0).target("3 s", m[3].wall <= 3*time.Second).print()

	asker := command(0, must(os.Executable()), "queries", file)
	var median time.Duration
	slowest := measure(asker)[0]
	whole := slowest
	must(fmt.Sscan(output(exec.Command(asker.args[0], asker.args[1:]...)), &median, &slowest.wall))
	(&row{work: "Campus 8, the slowest of 100 queries once built", result: slowest}).note("the median takes %.1f ms; building and all of them %s", median.Seconds()*1000, whole).
		target("10 ms", slowest.wall <= 10*time.Millisecond).print()
}

// timeQueries builds the whole diagram of a file, asks it 100 different things, and prints the median and the longest time.
func timeQueries(files []string) {
	r := must(load.Ruleset(context.Background(), format.NewFile(files[0], must(os.ReadFile(files[0]))), load.Options{}))
	var queries []*query.Query
	var options session.Options
	for _, port := range []int{21, 22, 23, 25, 53, 80, 111, 123, 143, 389, 443, 445, 631, 993, 2049, 3306, 3389, 5432, 5900, 8080} {
		for _, form := range []string{
			"select src where hook=forward proto=tcp dport=%d state=new decision=accept",
			"select dst where hook=forward proto=tcp dport=%d state=new src=192.0.2.1 decision=accept",
			"select iif where hook=input proto=udp dport=%d state=new decision=accept",
			"select dport where hook=forward proto=udp sport=%d state=new src=192.0.2.1 decision=accept",
			"select dst where hook=forward proto=udp dport=%d state=new decision=accept minus select dst where hook=forward proto=tcp dport=%[1]d state=new decision=accept",
		} {
			q := must(query.Parse(fmt.Sprintf(form, port), packetexpr.Names{}))
			queries, options.Expressions = append(queries, q), append(options.Expressions, q.Expressions()...)
		}
	}
	oracle := query.NewOracle(must(session.Open(options, r)))
	var times []time.Duration
	for _, q := range queries {
		start := time.Now()
		must(oracle.Ask(q))
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	fmt.Println(int64(times[len(times)/2]), int64(times[len(times)-1]))
}

//go:build unix

// Command bench builds fddiff, runs it beside its baselines, and prints the table of docs/performance.md.
//
// With FDDIFF_CORPUS it also uses the rulesets there, and ../tools/classbench2ipt from that folder.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"time"
)

var (
	runs     = flag.Int("runs", 15, "how often to run a program; a slow one runs less often")
	only     = flag.String("only", "", "run only the groups whose names fit this `pattern`: edit, shuffle, campus, shapes, large, log, hook, hosts, analyses")
	patience = flag.Duration("patience", 20*time.Second, "when to give up on Z3, the tree algorithm or a hard shape")
	keep     = flag.String("dir", "", "put the inputs into this new `folder`, and keep them")
)

func main() {
	log.SetFlags(0)
	if len(os.Args) > 1 && roles[os.Args[1]] != nil {
		roles[os.Args[1]](os.Args[2:])
		return
	}
	flag.Parse()
	dir := *keep
	if dir == "" {
		dir = must(os.MkdirTemp("", "fddiff-bench"))
		defer os.RemoveAll(dir)
	} else {
		check(os.Mkdir(dir, 0o777))
	}
	b := &bench{program: filepath.Join(must(filepath.Abs(dir)), "fddiff")}
	if corpus := os.Getenv("FDDIFF_CORPUS"); corpus != "" {
		b.corpus = must(filepath.Abs(corpus))
	}
	build := exec.Command("go", "build", "-o", b.program, "github.com/fddiff/fddiff/cmd/fddiff")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	output(build)
	check(os.Chdir(dir))
	check(os.Setenv("GIT_CONFIG_GLOBAL", os.DevNull))
	check(os.Setenv("FDDIFF_CACHE", must(filepath.Abs("cache"))))

	fmt.Println("| Work | Time | Peak memory | Against | Target | Met |\n|---|--:|--:|---|---|---|")
	for _, group := range []struct {
		name string
		run  func()
	}{{"edit", b.edits}, {"shuffle", b.shuffles}, {"campus", b.campus}, {"shapes", b.shapes}, {"large", b.large}, {"log", b.log}, {"hook", b.hook}, {"hosts", b.hosts}, {"analyses", b.analyses}} {
		if must(regexp.MatchString(*only, group.name)) {
			group.run()
		}
	}
}

// roles are what this program does when it starts itself.
var roles = map[string]func(args []string){"timer": timer, "tree": compareTrees, "queries": timeQueries}

func check(err error) {
	if err != nil {
		log.Fatal("bench: ", err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func output(cmd *exec.Cmd) string {
	cmd.Stderr = os.Stderr
	return string(must(cmd.Output()))
}

func write(name, content string) string {
	check(os.MkdirAll(filepath.Dir(name), 0o777))
	check(os.WriteFile(name, []byte(content), 0o666))
	return name
}

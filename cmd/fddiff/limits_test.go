package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// numbered repeats a text with %[1]d for its number, and %[2]d for the next.
func numbered(count int, format string) string {
	var all strings.Builder
	for i := range count {
		fmt.Fprintf(&all, format, i, i+1)
	}
	return all.String()
}

func packed(content string) string {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	io.WriteString(w, content)
	w.Close()
	return out.String()
}

// capped runs the program with little memory. The deadline is no measure of speed: it ends a run that would never end.
func capped(t *testing.T, dir, memory string, args ...string) (status int, stderr string) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd, output := exec.CommandContext(ctx, "fddiff", append([]string{"-C", dir, "--max-memory", memory}, args...)...), &strings.Builder{}
	if cmd.Stderr = output; cmd.Run() != nil && ctx.Err() != nil {
		t.Fatal("it did not end")
	}
	return cmd.ProcessState.ExitCode(), output.String()
}

func TestEachLimitIsRefusedByName(t *testing.T) {
	const many = 300_000
	type files = map[string]string
	filter := func(lines string) files { return files{"f": "*filter\n" + lines + "\nCOMMIT\n"} }
	nft := func(before, rule string) files {
		return files{"f": before + "table inet t {\nchain c { type filter hook input priority 0;\n" + rule + "\n}\n}\n"}
	}
	script := func(code string) files { return files{"f": "#!/bin/bash\niptables -P INPUT DROP\n" + code + "\n"} }
	cisco := func(groups string) files {
		return files{"f": groups + "ip access-list extended a\n permit ip object-group g0 any\n"}
	}
	mignis := func(lines string) files { return files{"f": "INTERFACES\nlan eth0 192.0.2.0/24\n" + lines + "\n"} }
	policy := func(text string) files { return files{"f": "*filter\nCOMMIT\n", ".fddiff.yaml": text} }
	fanning := nft("include \"i0\"\n", "")
	for i := range 12 {
		fanning[fmt.Sprint("i", i)], fanning[fmt.Sprint("i", i+1)] = strings.Repeat(fmt.Sprintf("include \"i%d\"\n", i+1), 30), ""
	}
	for name, c := range map[string]struct {
		files
		want string
	}{
		"lines":            {files{"f": strings.Repeat("\n", 10_000_001)}, "more than 10 million lines"},
		"unpacked":         {files{"f": packed(strings.Repeat("\x00", 129<<20))}, "larger than 128 MiB"},
		"jumps":            {filter(numbered(5001, ":c%[1]d -\n") + numbered(5000, "-A c%d -j c%d\n")), "more than 1000 levels"},
		"jumps from below": {filter(numbered(5001, ":c%[1]d -\n") + numbered(5000, "-A c%[2]d -j c%[1]d\n")), "more than 1000 levels"},
		"calls":            {filter(numbered(61, ":c%[1]d -\n") + "-A INPUT -j c0\n" + numbered(60, "-A c%d -j c%d\n-A c%[1]d -j c%d\n") + "-A c60 -j LOG"), "more than a million rules"},
		"matches":          {filter("-A INPUT" + numbered(5000, " -m string --algo bm --string a%[1]d")), "more than 1000 parts"},
		"address lists":    {filter("-A INPUT -s a" + numbered(300, ",a%[1]d") + " -d a" + numbered(300, ",a%[1]d")), "more than 65536 rules"},
		"braces":           {nft("", "tcp dport "+strings.Repeat("{", many)), "more than 200 deep"},
		"operators":        {nft("", "meta mark "+strings.Repeat("1|", many)), "more than 200 deep"},
		"inner chains":     {nft("", strings.Repeat("jump { ", many)), "more than 200 deep"},
		"statements":       {nft("", strings.Repeat("meta skuid 1 ", many)), "more than 1000 parts"},
		"concatenation":    {nft("", strings.Repeat("tcp dport . ", many)), "more than 1000 parts"},
		"defines":          {nft("define a0 = 1\n"+numbered(60, "define a%[2]d = { $a%[1]d, $a%[1]d }\n"), ""), "more than 8 million words"},
		"include cycle":    {nft("include \"f\"\n", ""), "more than 16 deep, or includes itself"},
		"includes":         {fanning, "more than 20000 times"},
		"included bytes":   {files{"f": "flush ruleset\n" + strings.Repeat("include \"i\"\n", 600), "i": "# " + strings.Repeat("a", 1<<20)}, "more than 512 MiB"},
		"JSON":             {files{"f": `{"nftables": ` + strings.Repeat("[", many)}, "more than 200 deep"},
		"loop":             {script("i=0; while true; do i=$((i+1)); done"), "more than a million steps"},
		"undecided loop":   {script("i=0; while probe $i; do i=$((i+1)); iptables -A INPUT -p tcp --dport $i -j ACCEPT; done"), "more than 100 times"},
		"versions":         {script("nft add table t\n" + numbered(8, "if probe %d; then nft add chain t c%[1]d; fi\n")), "more than 64 versions"},
		"recursion":        {script("f() { f; f; }; f"), "more than 200 deep"},
		"source cycle":     {script(". ./f"), "more than 200 deep"},
		"brace expansion":  {script("echo " + strings.Repeat("{a,b}", 60)), "16384 elements"},
		"string":           {script("a=x; while true; do a=$a$a; done"), "16 MiB"},
		"one expansion":    {script("a=x; for i in {1..23}; do a=$a$a; done; b=" + strings.Repeat("$a", 1000)), "16 MiB"},
		"array":            {script(`a=(x); while true; do a=("${a[@]}" "${a[@]}"); done`), "16 MiB"},
		"replacement":      {script("a=xxxx; while true; do a=${a//x/$a}; done"), "16 MiB"},
		"sed":              {script("a=xxxx; while true; do a=$(echo $a | sed s/x/$a/g); done"), "16 MiB"},
		"substitutions":    {script(strings.Repeat("$(", many)), "more than 2000 levels"},
		"ifs":              {script(strings.Repeat("if true; then ", many)), "more than 2000 levels"},
		"pipeline":         {script(strings.Repeat("true | ", many) + "true"), "more than 2000 levels"},
		"sum":              {script("echo $((" + strings.Repeat("1+", many) + "1))"), "more than 2000 levels"},
		"group depth":      {cisco(numbered(1000, "object-group network g%d\n group-object g%d\n")), "more than 64 deep"},
		"group size": {cisco(numbered(60, "object-group network g%d\n group-object g%d\n group-object g%[2]d\n") + "object-group network g60\n host 192.0.2.1\n"),
			"more than four million elements"},
		"group cycle":    {cisco("object-group network g0\n group-object g0\n"), "holds itself"},
		"lists":          {mignis("FIREWALL\n" + strings.Repeat("(lan, lan)", 60) + " > lan"), "more than 65536 rules"},
		"aliases":        {mignis("ALIASES\na (a, a)\nFIREWALL\na > lan"), "more than 1 MB"},
		"Mignis include": {mignis("@include f"), "more than 1000 includes"},
		"nodes":          {files{"f": "fddiff design 1\nfield F 0-1\n" + numbered(5000, "node n%d F\nelse -> n%d\n") + "node n5000 F\nelse -> drop\n"}, "more than 1000 levels"},
		"fields":         {files{"f": "fddiff design 1\n" + numbered(5000, "field F%[1]d 0-1\n")}, "more than 1000 fields"},
		"YAML depth":     {policy("ignore: " + strings.Repeat("[", many)), "max depth of 10000"},
		"YAML aliases":   {policy("ignore: &a [" + strings.Repeat("a,", 2000) + "]\nrulesets: [&r {files: *a}" + strings.Repeat(", *r", 2000) + "]"), "more than a million values"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			for name, content := range c.files {
				write(t, dir, name, content)
			}
			status, stderr := capped(t, dir, "1GiB", "diff", "/dev/null", "f")
			message, _, _ := strings.Cut(strings.TrimPrefix(stderr, "fddiff: "), "\n")
			if file, _, _ := strings.Cut(message, ":"); status != trouble || c.files[file] == "" || !strings.Contains(message, c.want) {
				t.Errorf("exit status %d, and %.300s", status, stderr)
			}
		})
	}
}

// With less memory than the file has, the refusal shows that it was not read.
func TestALargeFileIsNotRead(t *testing.T) {
	dir := t.TempDir()
	write := func(name, content string, size int64) {
		file := filepath.Join(dir, name)
		if err := os.WriteFile(file, []byte(content), 0o666); err != nil || os.Truncate(file, max(size, int64(len(content)))) != nil {
			t.Fatal(name, err)
		}
	}
	try := func(wantStatus int, file string, args ...string) {
		t.Helper()
		if status, stderr := capped(t, dir, "64MiB", args...); status != wantStatus || !strings.Contains(stderr, file+": the file is larger than 128 MiB") {
			t.Errorf("%s: exit status %d, and %s", args, status, stderr)
		}
	}
	names := []string{"rules.v4", "part", "film"}
	for _, name := range names {
		write(name, "", 0)
	}
	write("main.nft", "include \"part\"\n", 0)
	git(t, dir, "init", "--quiet")
	git(t, dir, "add", ".")
	git(t, dir, "commit", "--quiet", "--message=Start")
	for _, name := range names {
		write(name, "", 128<<20+1)
	}
	try(trouble, "rules.v4", "diff", "/dev/null", "rules.v4")
	try(trouble, "part", "lint", "main.nft")
	try(trouble, "part", "lint", "main.nft", "--policy", "part")
	try(trouble, "rules.v4", "diff")
	git(t, dir, "commit", "--quiet", "--all", "--message=Grow")
	for _, step := range []func(){func() {}, func() { git(t, dir, "repack", "-adq") }, func() { t.Setenv("GIT_DIR", filepath.Join(dir, ".git")) }} {
		step()
		try(trouble, "HEAD:rules.v4", "diff", "HEAD~..HEAD")
		try(trouble, "HEAD:part", "diff", "HEAD~..HEAD", "--", "part")
		// A file that no ruleset needs must not stop a commit.
		if output, status := runIn(dir, "diff", "HEAD~..HEAD", "--", "film"); status != nothingFound || !strings.HasPrefix(output, "not checked  film: the file is larger") {
			t.Errorf("exit status %d, and %s", status, output)
		}
		if status, stderr := capped(t, dir, "64MiB", "diff", "HEAD~..HEAD", "--", "film"); status != nothingFound {
			t.Errorf("exit status %d, and %s", status, stderr)
		}
	}
}

func TestARulesetThatOutgrowsTheMemoryLeavesTheOthersReported(t *testing.T) {
	// The first rule keeps each pair of conditions apart, so that the diagram doubles with each pair.
	sets, all := numbered(40, "set s%[1]d { type ipv4_addr; flags timeout; }\n"), numbered(40, "ip saddr @s%[1]d ")
	pairs := numbered(40, "ip saddr @s%[1]d ip daddr @s%[1]d accept\n")
	dir := t.TempDir()
	for name, content := range map[string]string{
		"a.nft": "table ip t {\n" + sets + "chain c { type filter hook input priority 0; policy drop\n" + all + "drop\n" + pairs + "}\n}\n",
		"b.v4":  "*filter\n-A INPUT -p tcp --dport 23 -j DROP\nCOMMIT\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	git(t, dir, "init", "--quiet")
	git(t, dir, "commit", "--quiet", "--allow-empty", "--message=Start")
	git(t, dir, "add", ".")
	cmd := exec.Command("fddiff", "-C", dir, "diff", "--staged", "--max-memory", "256MiB")
	output, _ := cmd.CombinedOutput()
	for _, want := range []string{"not checked  a.nft: this takes more than 256MiB of memory", "inbound tcp/23"} {
		if !strings.Contains(string(output), want) || cmd.ProcessState.ExitCode() != trouble {
			t.Errorf("exit status %d, and no %q in\n%s", cmd.ProcessState.ExitCode(), want, output)
		}
	}
}

package shell_test

import (
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/format/shell"
)

const scripts = "../../../testdata/scripts"

func refsOf(code string) []format.Ref {
	return shell.Format{}.Refs(format.NewFile("fw.sh", []byte(code)))
}

func TestRefs(t *testing.T) {
	// An exclamation mark stands before what is run.
	for code, want := range map[string]string{
		". ./lib.sh; source \"$DIR/a.conf\"":                       "!*/a.conf !./lib.sh",
		"sudo -u root bash -e fw/up":                               "!fw/up",
		`sh "https://example.org/releases/$1"`:                     "",
		"exec ./next":                                              "!./next",
		`for f in "$(dirname "$0")"/rules.d/*; do . "$f"; done`:    "!*/rules.d/* dirname",
		"F=ips; cat $F":                                            "ips",
		"L=(a.txt\n b.txt)\ncat \"${L[@]}\"":                       "a.txt b.txt",
		"cat ${LIST:-ips} lists/{a,b}":                             "ips lists/a lists/b",
		"cat $A $A/$B /dev/null /proc/net/dev > /tmp/x 2>&1":       "",
		"# . lib.sh\necho Opening the ports; iptables -A INPUT":    "",
		"case $1 in *.sh|*.bash) ;; *) ./other;; esac":             "!./other",
		"sh -c '. lib/x'":                                          "!lib/x",
		"use() { . $1; }; use web":                                 "!web",
		"cat <<END\nit's\nEND\n. ./a":                              "!./a",
		"{% if x %}. {{ dir }}/a.sh{% endif %}\n. <%= @d %>/b.sh":  "!*/a.sh !*/b.sh",
		"/sbin/iptables -F; IPT=x; $IPT -F; while read a; do < in": "in",
	} {
		var got []string
		for _, ref := range refsOf(code) {
			if ref.Runs {
				ref.Pattern = "!" + ref.Pattern
			}
			got = append(got, ref.Pattern)
		}
		slices.Sort(got)
		if strings.Join(got, " ") != want {
			t.Errorf("%s\ngot %q, want %s", code, got, want)
		}
	}
}

// checkRefsCover fails if the interpreter opens a file to which no reference leads. It returns how many files were opened.
func checkRefsCover(t *testing.T, files fs.FS, main string) int {
	t.Helper()
	read := func(name string) *format.File {
		data, err := fs.ReadFile(files, name)
		if err != nil {
			t.Fatal(err)
		}
		return format.NewFile(name, data)
	}
	options := load.Options{Format: "shell", Surroundings: format.Surroundings{Files: files, Path: main}}
	_, opened, _ := load.Trace(t.Context(), read(main), options)
	refs, followed := shell.Format{}.Refs(read(main)), map[string]bool{}
	for i := 0; i < len(refs); i++ {
		for _, name := range opened {
			if refs[i].Runs && refs[i].MayFit(name) && !followed[name] {
				followed[name] = true
				refs = append(refs, shell.Format{}.Refs(read(name))...)
			}
		}
	}
	for _, name := range opened {
		if !slices.ContainsFunc(refs, func(ref format.Ref) bool { return ref.MayFit(name) }) {
			t.Errorf("%s\nopens %s, which none of %v fits", read(main).Data, name, refs)
		}
	}
	return len(opened)
}

func TestRefsFitAllThatTheInterpreterOpens(t *testing.T) {
	examples := os.DirFS(scripts)
	names, _ := fs.Glob(examples, "*.sh")
	if len(names) == 0 {
		t.Fatal("there are no scripts")
	}
	for _, name := range names {
		checkRefsCover(t, examples, name)
	}
	files := fstest.MapFS{
		"ips": {}, "ports": {}, "my list": {}, "lists/a.txt": {}, "lists/b.txt": {}, "fw.conf": {}, "etc/fw/x.nft": {}, "d/1": {},
		"lib/inner.sh": {Data: []byte("cat ips")},
		"settings":     {Data: []byte("LIST=lists/a.txt; ZONE=b; use() { . \"$1\"; }")},
	}
	for _, code := range []string{
		"cat ips", "x=$(<ips)", "x=`cat ips`", `x="$(sort "my list")"`, `cat my\ list`, "while read a; do :; done < ips", "echo >> ips",
		"jq . ports", "ports", "[ -s ips ]", "[[ -n $A && -f ips ]]", "grep -v x ips", "cp ips /tmp/x", "mapfile -t a < <(cat ips)",
		"iptables-restore ips", "R=iptables-restore; $R ips", "ipset -f ips restore", "nft -f /etc/fw/x.nft", "exec 3<ips",
		"nft -f - <<END\ninclude \"/etc/fw/x.nft\"\nEND", `echo 'include "/etc/fw/x.nft"' | nft -f -`, `nft 'include "/etc/fw/x.nft"'`,
		"cat lists/*", "cd lists; cat *", "for n in a b; do cat lists/$n.txt; done", "cat ${0%.sh}.conf", "cat d/$((0 + 1))",
		"f() { cat $1; }; f ips", "function f { local l=$1; cat $l; }; f ips", "set -- ips; cat $1", `L="ips ports"; cat $L`,
		"L=i; L+=ps; cat lists/a.txt", "eval 'cat ips'", "trap 'cat ips' EXIT", "sh <<END\ncat ips\nEND", "echo lists/a.txt | xargs cat",
		". settings; cat $LIST", "ZONE=a; . settings; cat lists/$ZONE.txt", ". settings; use lib/inner.sh", "S=lib/inner.sh; $S",
		`. "$(realpath lib/inner.sh)"`, "timeout 5 lib/inner.sh", "cat lib/inner.sh | sh", "cat \\\n ips", ": ${L:=ips}; cat $L",
		"x=$(case a in a) cat ips;; esac)", "cp lib/inner.sh /tmp/x; . /tmp/x", "x=$((1 << 2))\ncat ips",
		"declare -A m=([a]=ips); cat ${m[a]}",
	} {
		files["fw.sh"] = &fstest.MapFile{Data: []byte("#!/bin/bash\n" + code + "\n")}
		if checkRefsCover(t, files, "fw.sh") == 0 {
			t.Errorf("%s\nopens nothing, and so tests nothing", code)
		}
	}
}

func BenchmarkRefsUnrelated(b *testing.B) {
	const step = "# Install the next part, if the host has a place for it.\nif [ -d /opt/appN ]; then\n" +
		"    echo \"Installing part N\"\n    cp partN.conf /opt/appN/ || exit 1\nfi\n"
	file := format.NewFile("x.sh", []byte(numbered(15, step)))
	b.SetBytes(int64(len(file.Data)))
	b.ReportAllocs()
	for b.Loop() {
		shell.Format{}.Refs(file)
	}
}

func BenchmarkRefs(b *testing.B) {
	names, _ := fs.Glob(os.DirFS(scripts), "*.sh")
	var files []*format.File
	size := 0
	for _, name := range names {
		data, _ := os.ReadFile(scripts + "/" + name)
		files, size = append(files, format.NewFile(name, data)), size+len(data)
	}
	b.SetBytes(int64(size))
	b.ReportAllocs()
	for b.Loop() {
		for _, file := range files {
			shell.Format{}.Refs(file)
		}
	}
}

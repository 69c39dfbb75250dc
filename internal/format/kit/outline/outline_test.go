package outline

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/format"
)

func keys(source string) string {
	var all []string
	for _, document := range Scan([]byte(source)) {
		for _, p := range document.Passages(format.Passage{}, nil) {
			all = append(all, p.Key)
		}
	}
	return strings.Join(all, "\n")
}

func TestLayoutMeansNothing(t *testing.T) {
	for _, c := range [][2]string{
		{"a:\n  - 1\n  - b: 2\n    c: 3", `{"a":[1,{"c":3,"b":"2"}]}`},
		{"a:\n- 1\nb: 2", "---\nb: '2' # two\n\n# list\na:\n      - 1"},
		{"a: [b: 1,\n  # none\n  2001:db8::/32,\n]", "a:\n- b: 1\n- 2001:db8::/32"},
		{"a: b c", "a: >-\n  b\n  c"},
		{"a: b c", "a:\n  b\n  c"},
		{"a: {b: {{ c }}}", "a:\n  b: \"{{c}}\""},
		{"a: &x\n  b: 1\nc:\n  <<: *x\n  d: 2", "a: {b: 1}\nc: {b: 1, d: 2}"},
		{"a: &x 1\nb: [*x]", "a: 1\nb: [1]"},
		{"a: [!Ref b, !If [c, d]]", "a:\n- !Ref b\n- !If\n  - c\n  - d"},
		{"a: |\n  b\n  # c\n  d", "a: |\n    b\n\n    d"},
	} {
		if keys(c[0]) != keys(c[1]) {
			t.Errorf("%q gives\n%s\nbut %q gives\n%s", c[0], keys(c[0]), c[1], keys(c[1]))
		}
	}
}

func TestContentIsKept(t *testing.T) {
	for _, c := range [][2]string{
		{"- a: 1\n  b: 2", "- a: 1\n- b: 2"},
		{"[1, 2]", "[2, 1]"},
		{"a: 'b # c'", "a: 'b # d'"},
		{"a: [b] c", "a: [b] d"},
		{"a: [b, \"c", "a: [b, \"d"},
		{"a:\n{% if b %}\n  c: 1", "a:\n{% if d %}\n  c: 1"},
		{strings.Repeat("[", 500) + "1", strings.Repeat("[", 500) + "2"},
	} {
		if keys(c[0]) == keys(c[1]) {
			t.Errorf("%q and %q are taken for the same", c[0], c[1])
		}
	}
}

func TestHostileFilesStaySmall(t *testing.T) {
	laughs := "a0: &a0 [x, x]\n"
	for i := range 60 {
		laughs += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	for _, source := range []string{laughs, "a: &a [*a]", strings.Repeat("- ", 1e5), strings.Repeat("{a: ", 1e5)} {
		if size := len(keys(source)); size > 4<<20 {
			t.Errorf("%.20q gives %d bytes", source, size)
		}
	}
}

func FuzzScan(f *testing.F) {
	f.Add("a: &x\n- b: |\n    c\n  <<: *x\n--- {\"d\": [!e f, {{ g }}]} h\n{% i %}\n'j': >\n k")
	f.Fuzz(func(t *testing.T, source string) {
		for _, document := range Scan([]byte(source)) {
			for _, p := range document.Passages(format.Passage{}, nil) {
				if p.Line < 1 {
					t.Fatalf("%q has no line", p.Key)
				}
			}
		}
	})
}

package gitint_test

import (
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/fddiff/fddiff/gitint"
)

// This lists what is about to be committed, in a repository that has one staged file.
func Example() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	os.WriteFile(filepath.Join(dir, "rules.v4"), []byte("*filter\nCOMMIT\n"), 0o666)
	exec.Command("git", "init", dir).Run()
	exec.Command("git", "-C", dir, "add", "rules.v4").Run()

	repo, err := gitint.Open(dir)
	if err != nil {
		log.Fatal(err)
	}
	defer repo.Close()
	head, err := repo.Revision("HEAD")
	if err != nil {
		log.Fatal(err)
	}
	staged, err := repo.Index()
	if err != nil {
		log.Fatal(err)
	}
	changes, err := gitint.Changes(head, staged)
	if err != nil {
		log.Fatal(err)
	}
	for _, c := range changes {
		content, _ := fs.ReadFile(staged, c.New)
		fmt.Printf("%q → %q: %q\n", c.Old, c.New, content)
	}
	// Output: "" → "rules.v4": "*filter\nCOMMIT\n"
}

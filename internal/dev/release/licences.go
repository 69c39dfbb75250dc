package main

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var licencePattern = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|patents)`)

// gatherLicences adds the licences and notices of Go, and of each module that is linked into the program on some platform.
func (r *release) gatherLicences() error {
	root, err := r.run(nil, "go", "env", "GOROOT")
	if err != nil {
		return err
	}
	folders := map[string]string{"go": strings.TrimSpace(string(root))}
	for platform := range strings.FieldsSeq(*platforms) {
		system, architecture, _ := strings.Cut(platform, "/")
		listing, err := r.run([]string{"GOOS=" + system, "GOARCH=" + architecture},
			"go", "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}", "./cmd/fddiff")
		if err != nil {
			return err
		}
		for line := range strings.Lines(string(listing)) {
			module, folder, _ := strings.Cut(strings.TrimSpace(line), " ")
			folders[module] = folder
		}
	}
	for _, module := range slices.Sorted(maps.Keys(folders)) {
		if err := r.gatherLicencesOf(module, folders[module]); err != nil {
			return err
		}
	}
	return nil
}

func (r *release) gatherLicencesOf(module, folder string) error {
	entries, err := os.ReadDir(folder)
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.IsDir() || !licencePattern.MatchString(e.Name()) })
	if err != nil || len(entries) == 0 {
		return errors.Join(fmt.Errorf("%s has no licence in %s", module, folder), err)
	}
	for _, e := range entries {
		content, err := os.ReadFile(filepath.Join(folder, e.Name()))
		if err != nil {
			return err
		}
		r.documents = append(r.documents, file{path: path.Join("licences", module, e.Name()), content: content})
	}
	return nil
}

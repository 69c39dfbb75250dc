package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

func (f file) mode() fs.FileMode {
	if f.executable {
		return 0o755
	}
	return 0o644
}

// archive packs the program and the documents into a folder of some name.
func (r *release) archive(name string, isZip bool, program file) (file, error) {
	files := append(slices.Clone(r.documents), program)
	slices.SortFunc(files, func(a, b file) int { return strings.Compare(a.path, b.path) })
	var packed bytes.Buffer
	zipped, tarred := zip.NewWriter(&packed), tar.NewWriter(&packed)
	for _, f := range files {
		var w io.Writer = tarred
		var err error
		if isZip {
			header := &zip.FileHeader{Name: name + "/" + f.path, Method: zip.Deflate, Modified: r.date}
			header.SetMode(f.mode())
			w, err = zipped.CreateHeader(header)
		} else {
			err = tarred.WriteHeader(&tar.Header{Name: name + "/" + f.path, Mode: int64(f.mode()), Size: int64(len(f.content)), ModTime: r.date})
		}
		if err != nil {
			return file{}, err
		} else if _, err := w.Write(f.content); err != nil {
			return file{}, err
		}
	}
	if isZip {
		err := zipped.Close()
		return file{path: name + ".zip", content: packed.Bytes()}, err
	}
	err := tarred.Close()
	return file{path: name + ".tar.gz", content: compressed(packed.Bytes())}, err
}

// compressed cannot fail, since it writes to memory at a valid level.
func compressed(content []byte) []byte {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestCompression)
	w.Write(content)
	w.Close()
	return packed.Bytes()
}

// debianPlaces are those of the documents that do not go with the manual.
var debianPlaces = map[string]string{
	"completions/fddiff.bash": "usr/share/bash-completion/completions/fddiff",
	"completions/_fddiff":     "usr/share/zsh/vendor-completions/_fddiff",
	"completions/fddiff.fish": "usr/share/fish/vendor_completions.d/fddiff.fish",
	"LICENSE":                 "usr/share/doc/fddiff/copyright",
}

const control = `Package: fddiff
Version: %s
Architecture: %s
Maintainer: The fddiff project <https://github.com/fddiff/fddiff>
Installed-Size: %d
Suggests: git, graphviz
Section: net
Priority: optional
Homepage: https://github.com/fddiff/fddiff
Description: tell which packets a change to a firewall treats differently
 fddiff compares two versions of a ruleset of iptables, ufw, nftables, Cisco or
 Mignis, from disk or from git, and names the packets that each edit opens or
 closes.
`

func (r *release) deb(architecture string, program file) (file, error) {
	program.path = "usr/bin/fddiff"
	files, size := []file{program}, len(program.content)
	for _, f := range r.documents {
		if place, special := debianPlaces[f.path]; special {
			f.path = place
		} else if path.Dir(f.path) == "man" {
			f.path, f.content = "usr/share/man/man1/"+path.Base(f.path)+".gz", compressed(f.content)
		} else {
			f.path = "usr/share/doc/fddiff/" + f.path
		}
		files, size = append(files, f), size+len(f.content)
	}
	// To Debian a tilde sorts before the release, as a hyphen does to Go, and a hyphen starts the packager's revision.
	version := strings.ReplaceAll(strings.Replace(r.version[1:], "-", "~", 1), "-", ".")
	files = append(files, file{path: "DEBIAN/control", content: fmt.Appendf(nil, control, version, architecture, size/1024)})
	root := filepath.Join(r.scratch, "deb-"+architecture)
	for _, f := range files {
		target := filepath.Join(root, f.path)
		// The modes are set by themselves, since the umask would narrow them.
		err := errors.Join(os.MkdirAll(filepath.Dir(target), 0o755), os.WriteFile(target, f.content, f.mode()), os.Chmod(target, f.mode()))
		for dir := filepath.Dir(target); dir != r.scratch; dir = filepath.Dir(dir) {
			err = errors.Join(err, os.Chmod(dir, 0o755))
		}
		if err != nil {
			return file{}, err
		}
	}
	if _, err := r.run(nil, "dpkg-deb", "--root-owner-group", "-Zxz", "--build", root, root+".deb"); err != nil {
		return file{}, err
	}
	content, err := os.ReadFile(root + ".deb")
	return file{path: fmt.Sprintf("fddiff_%s_%s.deb", r.version[1:], architecture), content: content}, err
}

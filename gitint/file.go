package gitint

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"time"
)

// This file has the types that make a Snapshot an fs.FS.

type fileInfo struct {
	name     string
	size     int64
	fileType fs.FileMode
}

func (i fileInfo) Name() string               { return i.name }
func (i fileInfo) Size() int64                { return i.size }
func (i fileInfo) Mode() fs.FileMode          { return i.fileType | 0o444 }
func (i fileInfo) ModTime() time.Time         { return time.Time{} }
func (i fileInfo) IsDir() bool                { return i.fileType.IsDir() }
func (i fileInfo) Sys() any                   { return nil }
func (i fileInfo) Stat() (fs.FileInfo, error) { return i, nil }
func (i fileInfo) Close() error               { return nil }

// A file is not read before its content is asked for, so that its size can be looked at first.
type file struct {
	fileInfo
	load    func() ([]byte, error)
	content *bytes.Reader
}

func (f *file) Read(p []byte) (int, error) {
	if f.content == nil {
		data, err := f.load()
		if err != nil {
			return 0, &fs.PathError{Op: "read", Path: f.name, Err: err}
		}
		f.content = bytes.NewReader(data)
	}
	return f.content.Read(p)
}

type directory struct {
	fileInfo
	node   node
	unread []entry
}

func (d *directory) Read([]byte) (int, error) {
	return 0, &fs.PathError{Op: "read", Path: d.node.path, Err: errors.New("is a directory")}
}

func (d *directory) ReadDir(n int) ([]fs.DirEntry, error) {
	var entries []fs.DirEntry
	for len(d.unread) > 0 && (n <= 0 || len(entries) < n) {
		child, err := d.node.child(d.unread[0])
		if err != nil {
			return entries, &fs.PathError{Op: "readdir", Path: d.node.path, Err: err}
		}
		d.unread = d.unread[1:]
		if !child.isSubmodule() {
			entries = append(entries, dirEntry{child})
		}
	}
	if n > 0 && len(entries) == 0 {
		return nil, io.EOF
	}
	return entries, nil
}

type dirEntry struct{ node }

func (e dirEntry) Name() string { return e.name }
func (e dirEntry) IsDir() bool  { return e.mode == modeTree }

func (e dirEntry) Type() fs.FileMode {
	return [modeSubmodule + 1]fs.FileMode{modeTree: fs.ModeDir, modeLink: fs.ModeSymlink}[e.mode]
}

func (e dirEntry) Info() (fs.FileInfo, error) {
	if e.IsDir() {
		return fileInfo{e.name, 0, fs.ModeDir}, nil
	}
	size, err := e.size()
	return fileInfo{e.name, size, e.Type()}, err
}

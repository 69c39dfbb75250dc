package gitint

import (
	"crypto/sha1"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// entryOnDisk returns a tracked file as it is on disk, or nil if it is gone.
func entryOnDisk(root *os.Root, staged indexEntry) (*entry, error) {
	info, err := root.Lstat(staged.path)
	if missing := errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR); missing && staged.sparse {
		return &staged.entry, nil
	} else if missing || err == nil && !isFileOrLink(info) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	e, size := &entry{mode: modeFile, onDisk: true}, info.Size()
	var content io.Reader
	if info.Mode().IsRegular() {
		file, err := root.Open(staged.path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		content = file
	} else {
		target, err := root.Readlink(staged.path)
		if err != nil {
			return nil, err
		}
		e.mode, content, size = modeLink, strings.NewReader(filepath.ToSlash(target)), int64(len(target))
	}
	hash := newObjectHash("blob", size, staged.id)
	if _, err := io.Copy(hash, content); err != nil {
		return nil, err
	}
	e.id = fmt.Sprintf("%x", hash.Sum(nil))
	return e, nil
}

func isFileOrLink(info fs.FileInfo) bool {
	return info.Mode().IsRegular() || info.Mode().Type() == fs.ModeSymlink
}

// newObjectHash returns a hash that gives an object's id once the content is written to it. The id is of the same format as likeID.
func newObjectHash(kind string, size int64, likeID string) hash.Hash {
	hash := sha1.New()
	if len(likeID) == 2*sha256.Size {
		hash = sha256.New()
	}
	hash.Write([]byte(kind + " " + strconv.FormatInt(size, 10) + "\x00"))
	return hash
}

// openForReading does not wait for a writer, should the name be that of a pipe.
func openForReading(name string) (*os.File, error) {
	return os.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
}

// readRegularFile returns the content of a regular file that has at most limit bytes.
func readRegularFile(name string, limit int64) (content []byte, ok bool) {
	// Merely opening a device can have effects, so the type is checked first.
	info, err := os.Lstat(name)
	if err != nil || !info.Mode().IsRegular() || info.Size() > limit {
		return nil, false
	}
	file, err := openForReading(name)
	if err != nil {
		return nil, false
	}
	defer file.Close()
	// Unlike Read, ReadAt fails at once if a pipe has taken the file's place since.
	content = make([]byte, info.Size())
	_, err = file.ReadAt(content, 0)
	return content, err == nil
}

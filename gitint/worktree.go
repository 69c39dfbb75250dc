package gitint

import (
	"crypto/sha1"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// readEntry returns a tracked file as it is on disk, or nil if it is gone.
func readEntry(root *os.Root, staged indexEntry) (*entry, error) {
	info, err := root.Lstat(staged.path)
	if missing := errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR); missing && staged.sparse {
		return &staged.entry, nil
	} else if missing || err == nil && !info.Mode().IsRegular() && info.Mode().Type() != fs.ModeSymlink {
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
	hash := sha1.New()
	if len(staged.id) == 2*sha256.Size {
		hash = sha256.New()
	}
	fmt.Fprintf(hash, "blob %d\x00", size)
	if _, err := io.Copy(hash, content); err != nil {
		return nil, err
	}
	e.id = fmt.Sprintf("%x", hash.Sum(nil))
	return e, nil
}

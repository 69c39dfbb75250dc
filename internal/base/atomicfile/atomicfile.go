// Package atomicfile writes a file whole or not at all, so that a full disk leaves nothing behind that would block the next try.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Replace writes a file in place of any that has its name. As for a new file, the umask narrows the mode.
func Replace(name string, data []byte, mode fs.FileMode) error {
	return write(name, data, mode, os.Rename)
}

// Create writes a new file. Its error is [fs.ErrExist] if the name is taken.
func Create(name string, data []byte, mode fs.FileMode) error {
	return write(name, data, mode, func(temporary, name string) error {
		err := os.Link(temporary, name)
		if _, errTaken := os.Lstat(name); err != nil && errors.Is(errTaken, fs.ErrNotExist) {
			return os.Rename(temporary, name) // this file system has no hard links
		}
		return err
	})
}

func write(name string, data []byte, mode fs.FileMode, publish func(temporary, name string) error) error {
	temporary := filepath.Join(filepath.Dir(name), ".fddiff-"+rand.Text())
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err == nil {
		defer os.Remove(temporary)
		_, err = file.Write(data)
		if errClose := errors.Join(file.Sync(), file.Close()); err == nil {
			err = errClose
		}
	}
	if err == nil {
		err = publish(temporary, name)
	}
	if err == nil {
		return nil
	}
	// The temporary name would mean nothing to the user.
	if inner := errors.Unwrap(err); inner != nil {
		err = inner
	}
	return &fs.PathError{Op: "write", Path: name, Err: err}
}

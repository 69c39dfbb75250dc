package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
)

// Files that are far larger than any ruleset are refused. docs/limits.md has the other limits.
const (
	// MaxSize is the largest size of a file, in bytes.
	MaxSize = 128 << 20
	// maxLines is the largest number of lines. An empty line costs far more memory than its single byte.
	maxLines = 10_000_000
)

var (
	// ErrExceeded is wrapped in the error for a file that is beyond a limit.
	ErrExceeded = errors.New("which is the limit")
	// ErrTooLarge is the error for a file of more than [MaxSize] bytes.
	ErrTooLarge = fmt.Errorf("the file is larger than 128 MiB, %w", ErrExceeded)
	errLines    = fmt.Errorf("the file has more than 10 million lines, %w", ErrExceeded)
)

// CheckSize fails if the content of a file is beyond a limit.
func CheckSize(data []byte) error {
	if len(data) > MaxSize {
		return ErrTooLarge
	} else if len(data) > maxLines && max(bytes.Count(data, []byte("\n")), bytes.Count(data, []byte("\r"))) > maxLines {
		return errLines
	}
	return nil
}

// ReadAll reads a stream up to the size limit. A regular file that is too large is refused without being read.
func ReadAll(r io.Reader) ([]byte, error) {
	var size int64
	if file, ok := r.(fs.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			size = info.Size()
		}
	}
	if size > MaxSize {
		return nil, ErrTooLarge
	}
	content := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err := content.ReadFrom(io.LimitReader(r, MaxSize+1))
	if err == nil {
		err = CheckSize(content.Bytes())
	}
	if err != nil {
		return nil, err
	}
	return content.Bytes(), nil
}

// ReadFile reads a file that another file refers to. A pipe or a device is refused, since it may never answer.
func ReadFile(files fs.FS, name string) ([]byte, error) {
	if info, err := fs.Stat(files, name); err == nil && !info.Mode().IsRegular() && !info.IsDir() {
		return nil, &fs.PathError{Op: "read", Path: name, Err: errors.New("this is no regular file")}
	}
	file, err := files.Open(name)
	if err != nil && strings.HasSuffix(err.Error(), "path escapes from parent") { // package os has no name for this error
		return nil, &fs.PathError{Op: "read", Path: name, Err: errors.New("a symbolic link leads out of the folder")}
	} else if err != nil {
		return nil, err
	}
	return readAndClose(name, file)
}

// ReadNamed reads a file that the user has named, which may be a pipe.
func ReadNamed(name string) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	return readAndClose(name, file)
}

// ReadUnder reads a file in a folder. Not even a symbolic link can lead out of the folder.
func ReadUnder(folder, name string) ([]byte, error) {
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	return ReadFile(root.FS(), name)
}

func readAndClose(name string, file fs.File) ([]byte, error) {
	defer file.Close()
	data, err := ReadAll(file)
	if errors.Is(err, ErrExceeded) {
		err = &fs.PathError{Op: "read", Path: name, Err: err}
	}
	return data, err
}

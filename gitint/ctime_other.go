//go:build !linux && !darwin

package gitint

import (
	"io/fs"
	"runtime"
	"time"
)

// Windows has no change time, and git makes do without. Elsewhere it is not read, so no file counts as unchanged.
func sameChangeTime(fs.FileInfo, time.Time) bool { return runtime.GOOS == "windows" }

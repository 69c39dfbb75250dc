//go:build !linux && !darwin

package gitint

import (
	"io/fs"
	"runtime"
	"time"
)

// sameChangeTime is true on Windows, which has no change time, so that git compares none either.
// On the remaining systems the change time is not read here, so no file counts as unchanged.
func sameChangeTime(fs.FileInfo, time.Time) bool { return runtime.GOOS == "windows" }

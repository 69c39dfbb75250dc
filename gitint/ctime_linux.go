package gitint

import (
	"io/fs"
	"syscall"
	"time"
)

func sameChangeTime(info fs.FileInfo, staged time.Time) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && time.Unix(stat.Ctim.Unix()).Equal(staged)
}

package gitint

import (
	"encoding/binary"

	"github.com/go-git/go-git/v5/plumbing/format/packfile"
)

// deltaResultSize returns the size of the object that a delta makes. The size is negative if the delta is damaged.
func deltaResultSize(delta []byte) int64 {
	_, baseLength := binary.Uvarint(delta)
	if baseLength <= 0 {
		return -1
	}
	size, length := binary.Uvarint(delta[baseLength:])
	if length <= 0 {
		return -1
	}
	return int64(size)
}

// applyDelta makes an object from its base, as described in gitformat-pack(5).
func applyDelta(base, delta []byte) ([]byte, error) {
	size := deltaResultSize(delta)
	if size < 0 || size > maxStoredSize {
		return nil, errNotStored
	}
	return packfile.PatchDelta(base, delta)
}

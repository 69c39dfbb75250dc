package gitint

import (
	"bytes"
	"cmp"
	"crypto/sha1"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// This file decodes the index, as described in gitformat-index(5).
// The decoder of go-git takes several times as long as all of "git diff --cached".

var errIndexDamaged = errors.New("the index is damaged")

// A record is one entry of the index file: its fields of fixed size, not yet decoded, and its path.
type record struct {
	fixed, path []byte
}

// The offsets in a record, and its flags.
const (
	changedAt, modifiedAt, modeAt, sizeAt, idAt, flagsAt, moreFlagsAt = 0, 8, 24, 36, 40, 60, 62

	hasMoreFlags, stageFlags  = 0x4000, 0x3000
	skipWorkTree, intentToAdd = 0x4000, 0x2000
)

func (r record) number(at int) uint32 { return binary.BigEndian.Uint32(r.fixed[at:]) }

func (r record) mode() mode { return modeOf(uint64(r.number(modeAt))) }

func (r record) entry() entry {
	return entry{mode: r.mode(), id: hex.EncodeToString(r.fixed[idAt:flagsAt])}
}

func (r record) time(at int) time.Time { return time.Unix(int64(r.number(at)), int64(r.number(at+4))) }

func (r record) has(at int, flags uint16) bool {
	return at < len(r.fixed) && binary.BigEndian.Uint16(r.fixed[at:])&flags != 0
}

// checksumFits reports whether an index ends with the hash of all that comes before. With index.skipHash the checksum is zero.
func checksumFits(data []byte) bool {
	end := len(data) - sha1.Size
	if end < 0 {
		return false
	}
	checksum := [sha1.Size]byte(data[end:])
	return checksum == [sha1.Size]byte{} || checksum == sha1.Sum(data[:end])
}

// readRecords returns the entries, and the extensions that follow them.
func readRecords(data []byte) (records []record, rest []byte, err error) {
	if len(data) < 12+sha1.Size || string(data[:7]) != "DIRC\x00\x00\x00" || data[7] < 2 || data[7] > 4 {
		return nil, nil, errors.New("the index has an unknown format")
	}
	count, compressed := int(binary.BigEndian.Uint32(data[8:])), data[7] == 4
	records, rest = make([]record, 0, min(count, len(data)/moreFlagsAt)), data[12:len(data)-sha1.Size]
	var last []byte
	for range count {
		if len(rest) < moreFlagsAt+2 {
			return nil, nil, errIndexDamaged
		}
		r := record{fixed: rest[:moreFlagsAt]}
		if r.has(flagsAt, hasMoreFlags) {
			r.fixed = rest[:moreFlagsAt+2]
		}
		start := len(r.fixed)
		var dropped int64
		if compressed {
			// In version 4 a path starts with the number of bytes to drop from the end of the previous path.
			var width int
			dropped, width = offsetVarint(rest[start:])
			if width == 0 {
				return nil, nil, errIndexDamaged
			}
			start += width
		}
		length := bytes.IndexByte(rest[start:], 0)
		end := start + length + 1
		if !compressed {
			end = (end + 7) &^ 7
		}
		if length < 0 || dropped > int64(len(last)) || end > len(rest) {
			return nil, nil, errIndexDamaged
		}
		r.path = rest[start : start+length]
		if compressed {
			r.path = append(bytes.Clone(last[:len(last)-int(dropped)]), r.path...)
		}
		records = append(records, r)
		last = r.path
		rest = rest[end:]
	}
	return records, rest, nil
}

// A cachedTree is a directory whose entries are known to make a tree that git has.
type cachedTree struct {
	id      []byte
	entries int
}

// readExtensions returns the cached trees by their paths, each with a slash at its end.
func readExtensions(rest []byte) (map[string]cachedTree, error) {
	trees := map[string]cachedTree{}
	for len(rest) > 0 {
		if len(rest) < 8 || uint64(binary.BigEndian.Uint32(rest[4:])) > uint64(len(rest)-8) {
			return nil, errIndexDamaged
		}
		name, content := string(rest[:4]), rest[8:8+binary.BigEndian.Uint32(rest[4:])]
		rest = rest[8+len(content):]
		// An extension without a capital letter must be understood. It marks a split or sparse index.
		if name[0] < 'A' || name[0] > 'Z' {
			return nil, fmt.Errorf("the index has the extension %q", name)
		}
		if name == "TREE" && len(content) > 0 {
			if left, ok := readCachedTrees(content, "", trees); !ok || len(left) > 0 {
				return nil, errIndexDamaged
			}
		}
	}
	return trees, nil
}

// readCachedTrees adds one directory of the TREE extension, and the directories below it, to trees.
func readCachedTrees(data []byte, parent string, trees map[string]cachedTree) (rest []byte, ok bool) {
	const longestPath = 1 << 12
	name, rest, _ := bytes.Cut(data, []byte{0})
	line, rest, _ := bytes.Cut(rest, []byte("\n"))
	first, second, _ := strings.Cut(string(line), " ")
	entries, errEntries := strconv.Atoi(first)
	children, errChildren := strconv.Atoi(second)
	if errEntries != nil || errChildren != nil || entries >= 0 && len(rest) < sha1.Size || len(parent) > longestPath {
		return nil, false
	}
	path := parent + string(name) + "/"
	// A negative count marks a tree that is out of date, and no id follows it.
	if entries >= 0 {
		trees[path[1:]] = cachedTree{rest[:sha1.Size], entries}
		rest = rest[sha1.Size:]
	}
	for ok = true; ok && children > 0; children-- {
		rest, ok = readCachedTrees(rest, path, trees)
	}
	return rest, ok
}

func (n *native) index(findStale bool) ([]indexEntry, error) {
	written, err := os.Stat(n.indexFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil // Nothing has been staged yet.
	}
	data, err := os.ReadFile(n.indexFile)
	if err != nil || written == nil {
		return nil, fmt.Errorf("%s cannot be read: %v", n.indexFile, err)
	}
	// The checksum takes about as long as the rest, so it is computed meanwhile.
	intact := make(chan bool, 1)
	go func() { intact <- checksumFits(data) }()
	records, rest, errRecords := readRecords(data)
	trees, errTrees := readExtensions(rest)
	err = cmp.Or(errRecords, errTrees)
	if err == nil && !<-intact {
		err = errIndexDamaged
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", n.indexFile, err)
	}
	// staleBefore[i] counts the files before the i-th that may differ in the work tree.
	staleBefore := make([]int32, len(records)+1)
	for i := 0; findStale && i < len(records); i++ {
		staleBefore[i+1] = staleBefore[i]
		if n.mayDiffer(records[i], written.ModTime()) {
			staleBefore[i+1]++
		}
	}
	var entries []indexEntry
	for i := 0; i < len(records); {
		if dir, found := cachedDirectoryAt(i, records, trees, staleBefore); found {
			entries = append(entries, dir)
			i += len(dir.records)
			continue
		}
		r := records[i]
		entries = append(entries, indexEntry{
			path:       string(r.path),
			entry:      r.entry(),
			conflicted: r.has(flagsAt, stageFlags),
			sparse:     r.has(moreFlagsAt, skipWorkTree),
			intended:   r.has(moreFlagsAt, intentToAdd),
			stale:      staleBefore[i+1] > staleBefore[i],
		})
		i++
	}
	return entries, nil
}

// cachedDirectoryAt returns the topmost directory that starts with the given record, has a cached tree and has no stale file.
// Such a directory can stand for all its files.
func cachedDirectoryAt(start int, records []record, trees map[string]cachedTree, staleBefore []int32) (indexEntry, bool) {
	path := records[start].path
	for at, c := range path {
		if c != '/' {
			continue
		}
		dir := path[:at+1]
		inDir := func(i int) bool { return i >= 0 && i < len(records) && bytes.HasPrefix(records[i].path, dir) }
		tree := trees[string(dir)]
		end := start + tree.entries
		coversDir := end > start && !inDir(start-1) && inDir(end-1) && !inDir(end)
		if coversDir && staleBefore[end] == staleBefore[start] {
			e := entry{mode: modeTree, id: hex.EncodeToString(tree.id)}
			return indexEntry{path: string(path[:at]), entry: e, records: records[start:end]}, true
		}
	}
	return indexEntry{}, false
}

// mayDiffer reports whether a file on disk may differ from its record. Like git, it trusts a file
// only if that has the recorded size and times, and was written before the index.
func (n *native) mayDiffer(r record, indexed time.Time) bool {
	if r.mode() == modeSubmodule {
		return true // The times of a directory say nothing about the files in it.
	}
	info, err := os.Lstat(filepath.Join(n.root, string(r.path)))
	return err != nil || r.has(moreFlagsAt, intentToAdd) || r.has(flagsAt, stageFlags) || info.Size() != int64(r.number(sizeAt)) ||
		!info.ModTime().Equal(r.time(modifiedAt)) || !sameChangeTime(info, r.time(changedAt)) || !r.time(modifiedAt).Before(indexed)
}

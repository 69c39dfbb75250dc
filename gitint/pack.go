package gitint

import (
	"bufio"
	"bytes"
	"crypto/sha1"
	"encoding/binary"
	"io"
	"math"
	"os"
	"path/filepath"
	"sort"
	"strings"
)

// A pack is an open pack file and its index of version 2, as described in gitformat-pack(5).
type pack struct {
	index, data *os.File
	// fanOut[b] counts the objects whose ids start with a byte below b.
	fanOut [257]int64
}

// The layout of a pack's index: a header, a table of counts, and then tables of ids, checksums, offsets and large offsets.
const (
	packIndexHeader = "\xfftOc\x00\x00\x00\x02"
	packIDsAt       = int64(len(packIndexHeader)) + 256*4
	packIDSize      = sha1.Size
	isLargeOffset   = 1 << 31
)

// openPacks opens the packs in a directory, and passes over any that it cannot read.
func openPacks(dir string) []*pack {
	var packs []*pack
	files, _ := os.ReadDir(dir)
	for _, file := range files {
		name, isIndex := strings.CutSuffix(file.Name(), ".idx")
		if !isIndex {
			continue
		}
		if p := openPack(filepath.Join(dir, name)); p != nil {
			packs = append(packs, p)
		}
	}
	// The largest pack is the most likely to have an object.
	sort.SliceStable(packs, func(i, j int) bool { return packs[i].count() > packs[j].count() })
	return packs
}

func openPack(name string) *pack {
	index, err := os.Open(name + ".idx")
	if err != nil {
		return nil
	}
	start := make([]byte, packIDsAt)
	_, err = index.ReadAt(start, 0)
	counts, isVersion2 := bytes.CutPrefix(start, []byte(packIndexHeader))
	p := &pack{index: index}
	if err == nil && isVersion2 {
		p.data, _ = os.Open(name + ".pack")
	}
	if p.data == nil {
		index.Close()
		return nil
	}
	for b := range 256 {
		p.fanOut[b+1] = int64(binary.BigEndian.Uint32(counts[4*b:]))
	}
	return p
}

func (p *pack) count() int64 { return p.fanOut[256] }

// find returns an object's offset in the pack. It reads only a small part of the index.
func (p *pack) find(id []byte) (offset int64, found bool) {
	const window = 64 // ids in one read
	var buffer [window * packIDSize]byte
	low, high := p.fanOut[id[0]], p.fanOut[int(id[0])+1]
	// Ids are spread evenly, so an id's second byte tells well where it is. If that misses, the search halves the range.
	middle := low + (high-low)*int64(id[1])/256
	for ; low < high; middle = (low + high) / 2 {
		first := max(low, middle-window/2)
		count := int(min(window, high-first))
		if _, err := p.index.ReadAt(buffer[:count*packIDSize], packIDsAt+first*packIDSize); err != nil {
			return 0, false
		}
		i, found := sort.Find(count, func(i int) int { return bytes.Compare(id, buffer[i*packIDSize:][:packIDSize]) })
		switch {
		case found:
			return p.offsetOf(first + int64(i))
		case i == 0:
			high = first
		case i == count:
			low = first + int64(count)
		default:
			return 0, false
		}
	}
	return 0, false
}

// offsetOf returns the offset of the object that has the given place in the index.
func (p *pack) offsetOf(place int64) (int64, bool) {
	var buffer [8]byte
	offsetsAt := packIDsAt + p.count()*(packIDSize+4)
	_, err := p.index.ReadAt(buffer[:4], offsetsAt+4*place)
	offset := int64(binary.BigEndian.Uint32(buffer[:]))
	if err == nil && offset >= isLargeOffset {
		_, err = p.index.ReadAt(buffer[:], offsetsAt+4*p.count()+8*(offset-isLargeOffset))
		offset = int64(binary.BigEndian.Uint64(buffer[:]))
	}
	return offset, err == nil && offset > 0
}

// A packPosition is where an object or a delta starts.
type packPosition struct {
	pack   *pack
	offset int64
}

// A packItem is a whole object, which has a kind, or a delta, which has a base.
type packItem struct {
	kind string
	base packPosition
	data []byte
}

func (item packItem) isDelta() bool { return item.kind == "" }

// The numbers that a pack has for the types of its items.
const (
	deltaByOffset = 6
	deltaByID     = 7
)

var packedKinds = [8]string{1: "commit", 2: "tree", 3: "blob", 4: "tag"}

// read returns the item at a position, or ErrTooLarge if the object that it makes has more than limit bytes.
func (at packPosition) read(z *inflater, limit int64) (packItem, error) {
	z.compressed.Reset(io.NewSectionReader(at.pack.data, at.offset, math.MaxInt64-at.offset))
	// The header is a varint in which the type takes up bits 4 to 6.
	header, err := binary.ReadUvarint(z.compressed)
	if err != nil {
		return packItem{}, err
	}
	number := header >> 4 & 7
	size := int64(header>>7<<4 | header&15)
	item := packItem{kind: packedKinds[number]}
	if item.isDelta() {
		item.base, err = at.readBase(z.compressed, number)
	}
	if err == nil {
		err = z.start()
	}
	if err != nil {
		return packItem{}, err
	}
	objectSize := size
	if item.isDelta() {
		start, _ := z.plain.Peek(2 * binary.MaxVarintLen64) // A delta may be shorter than that.
		objectSize = deltaResultSize(start)
	}
	if objectSize > limit {
		return packItem{}, tooLarge(objectSize)
	}
	item.data, err = z.read(size)
	return item, err
}

// readBase reads the part of a delta's header that names its base.
func (at packPosition) readBase(r *bufio.Reader, number uint64) (packPosition, error) {
	// A whole id is always there to look at, since a pack ends with a checksum of that size.
	next, err := r.Peek(packIDSize)
	if err != nil {
		return packPosition{}, err
	}
	base := packPosition{pack: at.pack}
	length := 0
	switch number {
	case deltaByID:
		base.offset, _ = at.pack.find(next)
		length = packIDSize
	case deltaByOffset:
		var distance int64
		distance, length = offsetVarint(next)
		base.offset = at.offset - distance
	}
	if length == 0 || base.offset <= 0 {
		return packPosition{}, errNotStored
	}
	_, err = r.Discard(length)
	return base, err
}

// offsetVarint decodes a number in the form that packs use for offsets. The length is 0 if the number is cut off or too large.
func offsetVarint(data []byte) (value int64, length int) {
	const maxLength = 8
	for i, b := range data[:min(len(data), maxLength)] {
		value = value<<7 | int64(b&0x7f)
		if b < 0x80 {
			return value, i + 1
		}
		value++
	}
	return 0, 0
}

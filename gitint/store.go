package gitint

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
)

// An objectStore reads the loose and packed objects of a SHA-1 repository, and is safe for concurrent use.
//
// It exists for speed: go-git decodes each pack's whole index before it reads one object, and reads one object at a time.
// It is only a short cut. Each object is checked against its id, and after any failure the caller asks a backend instead.
type objectStore struct {
	dir       string
	openPacks sync.Once
	packs     []*pack

	basesMutex sync.Mutex
	// bases holds the objects that deltas were applied to. Their content is never handed out.
	bases boundedCache[packPosition, rawObject]
}

// A rawObject is an object's type, as git spells it, and its content.
type rawObject struct {
	kind    string
	content []byte
}

// maxStoredSize bounds what a damaged header can make the store allocate. Larger objects are left to the backends.
const maxStoredSize = 64 << 20

var errNotStored = errors.New("the object is missing, damaged or unusual")

// tooLarge is ErrTooLarge for an object of the given size.
type tooLarge int64

func (tooLarge) Error() string { return ErrTooLarge.Error() }
func (tooLarge) Unwrap() error { return ErrTooLarge }

// size returns the size of an object without loading it.
func (s *objectStore) size(id string) (int64, error) {
	_, err := s.read(id, -1) // Each object is over this limit.
	if size, ok := errors.AsType[tooLarge](err); ok {
		return int64(size), nil
	}
	return 0, errNotStored
}

// read returns an object, or ErrTooLarge if it has more than limit bytes. A nil store has no objects.
func (s *objectStore) read(id string, limit int64) (rawObject, error) {
	binaryID, err := hex.DecodeString(id)
	if s == nil || err != nil || len(binaryID) != packIDSize {
		return rawObject{}, errNotStored
	}
	z := inflaters.Get().(*inflater)
	defer inflaters.Put(z)
	var object rawObject
	position, packed := s.locate(binaryID)
	if packed {
		object, err = s.readPacked(z, position, limit)
	} else {
		object, err = s.readLoose(z, id, limit)
	}
	if err == nil && !object.hasID(id) {
		return rawObject{}, errNotStored
	}
	return object, err
}

func (o rawObject) hasID(id string) bool {
	hash := newObjectHash(o.kind, int64(len(o.content)), id)
	hash.Write(o.content)
	return hex.EncodeToString(hash.Sum(nil)) == id
}

func (s *objectStore) locate(id []byte) (packPosition, bool) {
	s.openPacks.Do(func() { s.packs = openPacks(filepath.Join(s.dir, "pack")) })
	for _, p := range s.packs {
		if offset, found := p.find(id); found {
			return packPosition{p, offset}, true
		}
	}
	return packPosition{}, false
}

func (s *objectStore) readLoose(z *inflater, id string, limit int64) (rawObject, error) {
	file, err := openForReading(filepath.Join(s.dir, id[:2], id[2:]))
	if err != nil {
		return rawObject{}, err
	}
	defer file.Close()
	z.compressed.Reset(file)
	if err := z.start(); err != nil {
		return rawObject{}, err
	}
	header, err := z.plain.ReadSlice(0)
	if err != nil {
		return rawObject{}, err
	}
	kind, digits, _ := strings.Cut(string(header[:len(header)-1]), " ")
	size, err := strconv.ParseInt(digits, 10, 64)
	if err != nil {
		return rawObject{}, err
	}
	if size > limit {
		return rawObject{}, tooLarge(size)
	}
	content, err := z.read(size)
	return rawObject{kind, content}, err
}

// readPacked follows a chain of deltas down to an object that is whole or cached, and then applies the deltas.
func (s *objectStore) readPacked(z *inflater, position packPosition, limit int64) (rawObject, error) {
	object, cached := s.cachedBase(position)
	if cached && int64(len(object.content)) > limit {
		return rawObject{}, tooLarge(len(object.content))
	}
	if cached {
		return rawObject{object.kind, bytes.Clone(object.content)}, nil
	}
	chain, err := s.readChain(z, position, limit)
	if err != nil {
		return rawObject{}, err
	}
	object = chain.base
	for i := len(chain.deltas) - 1; i >= 0; i-- {
		delta := chain.deltas[i]
		s.cacheBase(delta.base, object)
		object.content, err = applyDelta(object.content, delta.data)
		if err != nil {
			return rawObject{}, err
		}
	}
	return object, nil
}

// A deltaChain makes an object from a base. The delta to apply first comes last.
type deltaChain struct {
	deltas []packItem
	base   rawObject
}

func (s *objectStore) readChain(z *inflater, position packPosition, limit int64) (deltaChain, error) {
	const maxDeltas = 4095 // Git makes no longer chain, so a longer one may be a loop.
	var chain deltaChain
	for loaded := 0; len(chain.deltas) <= maxDeltas && loaded <= maxStoredSize; {
		item, err := position.read(z, limit)
		if err != nil {
			return chain, err
		}
		if !item.isDelta() {
			chain.base = rawObject{item.kind, item.data}
			return chain, nil
		}
		chain.deltas = append(chain.deltas, item)
		loaded += len(item.data)
		position = item.base
		limit = math.MaxInt64 // The limit is for the object, which may be smaller than its base.
		if base, cached := s.cachedBase(position); cached {
			chain.base = base
			return chain, nil
		}
	}
	return chain, errNotStored
}

func (s *objectStore) cachedBase(position packPosition) (rawObject, bool) {
	s.basesMutex.Lock()
	defer s.basesMutex.Unlock()
	return s.bases.get(position)
}

func (s *objectStore) cacheBase(position packPosition, base rawObject) {
	s.basesMutex.Lock()
	defer s.basesMutex.Unlock()
	if _, known := s.bases.get(position); !known {
		s.bases.put(position, base, len(base.content))
	}
}

func (s *objectStore) close() error {
	s.openPacks.Do(func() {}) // A read after Close must not open the packs.
	var err error
	for _, p := range s.packs {
		err = errors.Join(err, p.index.Close(), p.data.Close())
	}
	s.packs = nil
	return err
}

package gitint

import (
	"bufio"
	"compress/flate"
	"io"
	"sync"
)

// An inflater decompresses one object after another with the same buffers.
type inflater struct {
	// compressed must be set to the start of a zlib stream before start is called.
	compressed *bufio.Reader
	flate      io.Reader
	plain      *bufio.Reader
}

var inflaters = sync.Pool{New: func() any {
	compressed := bufio.NewReaderSize(nil, 2048)
	return &inflater{compressed, flate.NewReader(compressed), bufio.NewReaderSize(nil, 64)}
}}

// start begins to decompress. It skips zlib's header and checksum, since the object's id is the better check.
func (z *inflater) start() error {
	const zlibHeaderSize = 2
	if _, err := z.compressed.Discard(zlibHeaderSize); err != nil {
		return err
	}
	z.plain.Reset(z.flate)
	return z.flate.(flate.Resetter).Reset(z.compressed, nil)
}

// read returns the next size bytes of the decompressed stream.
func (z *inflater) read(size int64) ([]byte, error) {
	if size < 0 || size > maxStoredSize {
		return nil, errNotStored
	}
	data := make([]byte, size)
	_, err := io.ReadFull(z.plain, data)
	return data, err
}

// Package text reads files as people save them, and makes their text safe to print.
package text

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
	"unsafe"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func isGzipped(data []byte) bool { return bytes.HasPrefix(data, []byte("\x1f\x8b")) }

// Read returns the lines of a file, which may be gzipped. It fails if the file is damaged or beyond a limit.
func Read(data []byte) ([]string, error) {
	err := CheckSize(data)
	if err == nil && isGzipped(data) {
		var unpacked *gzip.Reader
		unpacked, err = gzip.NewReader(bytes.NewReader(data))
		if err == nil {
			data, err = ReadAll(unpacked)
		}
		if err != nil {
			err = fmt.Errorf("cannot unpack it: %w", err)
		}
	}
	if err != nil {
		return nil, err
	}
	return split(data), nil
}

// Lines is like Read, but returns no lines in place of an error. It is for a first look at a file that will be read again if it matters.
func Lines(data []byte) []string {
	lines, _ := Read(data)
	return lines
}

// Start returns the lines in the first bytes of a file, as far as they can be read.
func Start(data []byte, size int) []string {
	if isGzipped(data) {
		if unpacked, err := gzip.NewReader(bytes.NewReader(data)); err == nil {
			data, _ = io.ReadAll(io.LimitReader(unpacked, int64(size)))
		}
	}
	return split(data[:min(len(data), size)])
}

// Mentions reports whether a file contains a word. It is quicker than searching the lines, and does not unpack a whole
// archive of binary files.
func Mentions(data []byte, word string) bool {
	if !isGzipped(data) && wideEncoding(data) == nil {
		return bytes.Contains(data, []byte(word))
	}
	return !IsBinary(Start(data, 1<<10)) && slices.ContainsFunc(Lines(data), func(line string) bool { return strings.Contains(line, word) })
}

// IsBinary reports whether the lines contain a NUL byte, and so are not text.
func IsBinary(lines []string) bool {
	return slices.ContainsFunc(lines, func(line string) bool { return strings.ContainsRune(line, 0) })
}

// split decodes a file and splits it into lines without their ends.
//
// UTF-16 and UTF-32 are known by their byte-order mark, and UTF-16 without one by its
// NUL bytes. Anything else is taken as UTF-8, and its invalid bytes are kept as they are:
// the firewall sees bytes too, so two strings that differ only there must stay different.
// Lines end at LF or CRLF, and at CR in a file that has no LF.
//
// The lines share the memory of data, which must not change afterwards.
func split(data []byte) []string {
	if wide := wideEncoding(data); wide != nil {
		// These decoders replace what is malformed, and so cannot fail.
		data, _ = wide.NewDecoder().Bytes(data)
	}
	content, end := unsafe.String(unsafe.SliceData(data), len(data)), "\n"
	if !strings.Contains(content, end) {
		end = "\r"
	}
	lines := strings.Split(content, end)
	for i, line := range lines {
		// Joining files leaves byte-order marks at the start of later lines.
		if strings.HasSuffix(line, "\r") || strings.HasPrefix(line, "\ufeff") {
			lines[i] = strings.TrimLeft(strings.TrimRight(line, "\r"), "\ufeff")
		}
	}
	if last := len(lines) - 1; lines[last] == "" {
		lines = lines[:last]
	}
	return lines
}

func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), len(data) > 1 && data[0] != 0 && data[1] == 0:
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case starts("\xfe\xff"), len(data) > 1 && data[0] == 0 && data[1] != 0:
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	}
	return nil
}

// Valid returns s as valid UTF-8, reading each stray byte as Latin-1.
func Valid(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 {
			r = charmap.ISO8859_1.DecodeByte(s[0])
		}
		b.WriteRune(r)
		s = s[size:]
	}
	return b.String()
}

// Printable returns s as one line that a terminal shows rather than obeys: tabs become
// spaces, and control and invisible characters are spelled out. So is the bracket of "##[",
// which starts a command to GitHub's runner wherever it stands in a job's output.
func Printable(s string) string {
	var b strings.Builder
	for _, r := range Valid(s) {
		switch {
		case r == '\t':
			b.WriteByte(' ')
		case unicode.IsPrint(r):
			b.WriteRune(r)
		case r < 0x100:
			fmt.Fprintf(&b, `\x%02x`, r)
		default:
			fmt.Fprintf(&b, `\u%04x`, r)
		}
	}
	return strings.ReplaceAll(b.String(), "##[", `##\x5b`)
}

// NoCommand escapes the first colon of a line that starts with "::", which GitHub's runner would take for a command.
func NoCommand(line string) string {
	if rest := strings.TrimLeftFunc(line, unicode.IsSpace); strings.HasPrefix(rest, "::") {
		return line[:len(line)-len(rest)] + `\x3a` + rest[1:]
	}
	return line
}

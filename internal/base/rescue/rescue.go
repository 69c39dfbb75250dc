// Package rescue is the last resort against a bug in fddiff itself: it turns a panic into an error instead of a stack trace.
package rescue

import (
	"fmt"
	"path"
	"runtime"
	"strings"
)

// Do calls a function, and returns its panic as an error. Each goroutine that works on an input starts with it.
func Do(work func() error) (err error) {
	defer func() {
		if failure := recover(); failure != nil {
			err = fmt.Errorf("internal error at %s: %v; please report this", origin(), failure)
		}
	}()
	return work()
}

// origin returns the place of the first panic. There may be several, as parsers recover and re-raise panics that are not their own.
func origin() (place string) {
	callers := make([]uintptr, 64)
	frames := runtime.CallersFrames(callers[:runtime.Callers(0, callers)])
	for inPanic, more := false, true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if frame.Function == "runtime.gopanic" {
			inPanic = true
		} else if inPanic && !strings.HasPrefix(frame.Function, "runtime.") {
			inPanic, place = false, fmt.Sprintf("%s/%s:%d", path.Base(path.Dir(frame.File)), path.Base(frame.File), frame.Line)
		}
	}
	return place
}

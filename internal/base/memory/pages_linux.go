package memory

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// useHugePages has the kernel back the next part of the heap with huge pages. In a virtual machine, the faults for small
// pages can take a third of a short run. Go has no setting for this, so the advice is given for a block that is never
// touched, and the block is then freed for the runtime to hand out again.
func useHugePages(size Size) {
	_ = unix.Madvise(make([]byte, size), unix.MADV_HUGEPAGE) // a failure only costs speed
	runtime.GC()
}

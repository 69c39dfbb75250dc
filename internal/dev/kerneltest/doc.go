// Package kerneltest checks fddiff against the real tools and the real kernel. It has tests only.
//
// They load rules only into network namespaces of their own, which have no link to anything
// else and end with the test. They skip, saying why, without root or the tools.
package kerneltest

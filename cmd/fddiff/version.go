package main

import "runtime/debug"

// stamped is the version that a release has given the linker.
var stamped string

// version is that of the release, or what Go has noted: a tag, or the date and id of the commit, with +dirty if files were edited.
func version() string {
	if stamped != "" {
		return stamped
	} else if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel" // built without its repository, or with go run
}

package gitint

// FollowSubmodules makes the snapshots made from now on show each submodule whose objects are at hand as a directory.
func (r *Repo) FollowSubmodules() { r.followsSubmodules = true }

package discover

import (
	"maps"
	"path"
	"slices"

	"github.com/fddiff/fddiff/internal/format"
)

// A reach tells which files of one format have to do with the firewall in one version, and which files those may use.
// It goes by names alone, and so may hold more than is true. It is not changed once it is made.
type reach struct {
	// leadsToRules has the files with rules, and the files that run or include one of those, directly or not.
	leadsToRules map[string]bool
	// runs maps each of those files, and each file that they run, to the files that it runs.
	runs map[string][]string
	// edges has all the references of the files in runs, and users finds them by a path that they fit.
	edges []edge
	users edgeTable
	// needed has the names that the firewall depends on, for a format that is not read.
	needed format.Names
}

// An edge is a reference, with the file that has it.
type edge struct {
	format.Ref
	from string
}

// An edgeTable is the reverse of the references: it finds the edges that may lead to a file.
type edgeTable struct {
	byName map[string][]edge
	globs  []edge
}

func (t *edgeTable) add(e edge) {
	name := e.Name()
	if format.IsGlob(name) {
		t.globs = append(t.globs, e)
		return
	}
	if t.byName == nil {
		t.byName = map[string][]edge{}
	}
	t.byName[name] = append(t.byName[name], e)
}

func (t *edgeTable) leadingTo(file string) []edge {
	found := slices.Concat(t.byName[path.Base(file)], t.globs)
	return slices.DeleteFunc(found, func(e edge) bool { return e.from == file || !e.MayFit(file) })
}

func newReach(x *index, links *links) *reach {
	r := &reach{leadsToRules: map[string]bool{}, runs: map[string][]string{}}
	var runners edgeTable
	var passages []format.Passage
	for file, n := range x.nodes {
		passages = append(passages, n.Passages...)
		for _, ref := range n.Refs {
			if ref.Runs {
				runners.add(edge{ref, file})
			}
		}
	}
	r.needed = format.NamesNeeded(passages)

	var pending []string
	for file, n := range x.nodes {
		if n.HasRules {
			pending = append(pending, file)
		}
	}
	for len(pending) > 0 {
		file := pending[0]
		pending = pending[1:]
		if r.leadsToRules[file] {
			continue
		}
		r.leadsToRules[file] = true
		for _, name := range append(links.aliases(file), file) {
			for _, e := range runners.leadingTo(name) {
				pending = append(pending, e.from)
			}
		}
	}
	r.followRuns(x, links)
	return r
}

// followRuns goes down from the files that lead to rules, and gathers the references of all that it meets.
func (r *reach) followRuns(x *index, links *links) {
	byName := map[string][]string{}
	for file := range x.nodes {
		for _, name := range append(links.aliases(file), file) {
			byName[path.Base(name)] = append(byName[path.Base(name)], name)
		}
	}
	for pending := slices.Sorted(maps.Keys(r.leadsToRules)); len(pending) > 0; pending = pending[1:] {
		file := pending[0]
		if _, done := r.runs[file]; done {
			continue
		}
		r.runs[file] = nil
		for _, ref := range x.nodes[file].Refs {
			r.edges = append(r.edges, edge{ref, file})
			r.users.add(edge{ref, file})
			if !ref.Runs {
				continue
			}
			for _, target := range fitting(ref, byName) {
				r.runs[file] = append(r.runs[file], links.resolve(target))
			}
		}
		pending = append(pending, r.runs[file]...)
	}
}

// fitting returns the paths that a reference may fit, given all paths by their last elements.
func fitting(ref format.Ref, byName map[string][]string) []string {
	if !format.IsGlob(ref.Name()) {
		return slices.Sorted(slices.Values(byName[ref.Name()]))
	}
	var found []string
	for _, files := range byName {
		for _, file := range files {
			if ref.MayFit(file) {
				found = append(found, file)
			}
		}
	}
	slices.Sort(found)
	return found
}

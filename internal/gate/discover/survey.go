package discover

import (
	"maps"
	"reflect"
	"slices"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/format"
)

// These functions read files into the graph.

// wants reports whether a file is worth opening for an index.
func (r *Resolver) wants(x *index, file string) bool {
	return x.Wants(file) && !r.isIgnored(r.graph.at, file) || x.isAlsoWanted(file) || x.reads() && r.isListed(r.graph.at, file)
}

func (x *index) isAlsoWanted(file string) bool {
	return len(x.knownRefs) > 0 && len(x.alsoWanted.leadingTo(file)) > 0
}

func (x *index) reads() bool {
	_, reads := x.Format.(format.Reader)
	return reads
}

// survey reads all the files that some indexes want, and the links if they are not known yet.
func (r *Resolver) survey(indexes []*index, wants func(*index, string) bool) error {
	g := &r.graph
	entries, err := g.at.files.Entries(func(file string) bool {
		return slices.ContainsFunc(indexes, func(x *index) bool { return wants(x, file) })
	})
	if err != nil {
		return err
	}
	if g.links == nil {
		g.indexes = map[string]*index{}
		if g.links, err = readLinks(g.at, map[string]string{}, entries); err != nil {
			return err
		}
	}
	tasks := tasksFor(entries, indexes, wants)
	var renewals []func()
	for _, x := range indexes {
		if g.indexes[x.Name()] == nil {
			g.indexes[x.Name()] = x
			renewals = append(renewals, r.takeFromCache(x, tasks))
		}
	}
	if err := r.update(slices.DeleteFunc(tasks, func(t task) bool { return len(t.indexes) == 0 })); err != nil {
		return err
	}
	for _, renew := range renewals {
		renew()
	}
	return nil
}

// takeFromCache fills a new index with what its cache knows, and takes the index out of those tasks.
// It returns a function that renews the cache once the other tasks are done.
func (r *Resolver) takeFromCache(x *index, tasks []task) (renew func()) {
	var entries []gitint.Entry
	var positions []int
	for i, t := range tasks {
		// What the policy lists is read in another way, and the policy may change.
		if slices.Contains(t.indexes, x) && !r.isListed(r.graph.at, t.entry.Path) {
			entries, positions = append(entries, t.entry), append(positions, i)
		}
	}
	c := r.openCache(x, len(entries))
	for i, entry := range entries {
		if n, isKnown := c.find(entry); isKnown {
			x.set(entry.Path, n)
			t := &tasks[positions[i]]
			t.indexes = slices.DeleteFunc(t.indexes, func(other *index) bool { return other == x })
		}
	}
	return func() { c.renew(x, entries) }
}

func tasksFor(entries []gitint.Entry, indexes []*index, wants func(*index, string) bool) (tasks []task) {
	for _, entry := range entries {
		t := task{entry: entry}
		for _, x := range indexes {
			if entry.Kind == gitint.File && wants(x, entry.Path) {
				t.indexes = append(t.indexes, x)
			}
		}
		if t.indexes != nil {
			tasks = append(tasks, t)
		}
	}
	return tasks
}

// readLinks adds the links among some entries to a map of targets.
func readLinks(v version, targets map[string]string, entries []gitint.Entry) (*links, error) {
	entries = slices.DeleteFunc(slices.Clone(entries), func(e gitint.Entry) bool { return e.Kind != gitint.Link })
	texts := make([]string, len(entries))
	err := readEach(v.files, entries, func(i int, target []byte, err error) {
		if err != nil {
			target = []byte("/") // it then leads nowhere, and the error shows if a ruleset needs it
		}
		texts[i] = string(target)
	})
	if err != nil {
		return nil, err
	}
	for i, entry := range entries {
		targets[entry.Path] = texts[i]
	}
	return newLinks(targets), nil
}

func (r *Resolver) followDifferences(v version) error {
	g := &r.graph
	all, err := differences(g.at.files, v.files)
	if err != nil {
		return err
	}
	g.at = v
	indexes := slices.Collect(maps.Values(g.indexes))
	var present []gitint.Entry
	for _, d := range all {
		if d.New.Path != "" {
			present = append(present, d.New)
		}
		if d.New.Path != "" && d.New.Kind == gitint.File {
			continue
		}
		for _, x := range indexes {
			x.set(d.Old.Path, node{})
		}
	}
	if slices.ContainsFunc(all, func(d gitint.Difference) bool { return d.Old.Kind == gitint.Link || d.New.Kind == gitint.Link }) {
		targets := maps.Clone(g.links.targets)
		for _, d := range all {
			delete(targets, d.Old.Path)
		}
		if g.links, err = readLinks(v, targets, present); err != nil {
			return err
		}
	}
	return r.update(tasksFor(present, indexes, r.wants))
}

// update reads the files of some tasks into their indexes.
// A file that cannot be read refers to nothing: it matters only if it changed, and that is reported.
func (r *Resolver) update(tasks []task) error {
	nodes := make([][]node, len(tasks))
	summarise := func(i int, file *format.File) {
		for _, x := range tasks[i].indexes {
			nodes[i] = append(nodes[i], r.nodeOf(x, file))
		}
	}
	var unread []gitint.Entry
	var positions []int
	for i, t := range tasks {
		nodes[i] = t.recall()
		if nodes[i] != nil {
			continue
		}
		if known := r.shelf.find(t.entry); known != nil {
			summarise(i, known.File)
		} else {
			unread, positions = append(unread, t.entry), append(positions, i)
		}
	}
	err := readEach(r.graph.at.files, unread, func(i int, data []byte, err error) {
		summarise(positions[i], format.NewFile(unread[i].Path, data))
		for k := range nodes[positions[i]] {
			nodes[positions[i]][k].unreadable = err != nil
		}
	})
	if err != nil {
		return err
	}
	for i, t := range tasks {
		for k, x := range t.indexes {
			x.set(t.entry.Path, nodes[i][k])
			x.remember(t.entry, nodes[i][k])
		}
	}
	return nil
}

func (r *Resolver) nodeOf(x *index, file *format.File) node {
	claim := file.ClaimOf(x.Format)
	settings, listed := r.settings(r.graph.at, file.Path)
	listed = listed && x.reads() && (settings.Format == x.Name() || settings.Format == "" && claim.Evidence != format.NoEvidence)
	n := node{HasRules: listed || claim.Likelihood != format.Unlikely}
	if n.HasRules || claim.Part && (x.Wants(file.Path) || x.isAlsoWanted(file.Path)) && !file.IsBinary() {
		n.Refs = x.Refs(file)
	}
	if claim.Passages == nil || x.reads() {
		return n
	}
	for _, p := range claim.Passages() {
		if len(p.Uses) > 0 {
			n.Passages = append(n.Passages, format.Passage{Firewall: p.Firewall, Defines: p.Defines, Uses: p.Uses})
		}
	}
	return n
}

func (x *index) set(file string, n node) {
	old, known := x.nodes[file]
	switch {
	case !known && n.isEmpty(), known && reflect.DeepEqual(old, n):
		return
	case n.isEmpty():
		delete(x.nodes, file)
	default:
		x.nodes[file] = n
	}
	x.reach = nil
}

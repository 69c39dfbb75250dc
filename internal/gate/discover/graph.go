package discover

import (
	"maps"
	"reflect"
	"slices"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/format"
)

// A graph knows which files of one version refer to which. It surveys the files of a format when it is
// first asked about that format, and from then on follows the differences from one version to the next.
type graph struct {
	at      version
	links   *links
	indexes map[string]*index // by the name of the format
}

// An index has the files of one format that hold rules, refer to others or define names.
type index struct {
	format.Format
	nodes map[string]node
	// alsoWanted has the references to files of this format whose paths the format itself would not pick.
	alsoWanted edgeTable
	knownRefs  map[format.Ref]bool
	// reach is nil if the nodes have changed since it was worked out.
	reach *reach
}

// A node is what the graph keeps of a file.
type node struct {
	// HasRules says that the file seems to do a firewall's work by itself.
	HasRules bool
	Refs     []format.Ref
	// Passages is kept for a format that is not read, without lines and keys.
	Passages []format.Passage
}

func (n node) isEmpty() bool { return !n.HasRules && len(n.Refs) == 0 && len(n.Passages) == 0 }

// A task is a file to be read for some indexes.
type task struct {
	entry   gitint.Entry
	indexes []*index
}

// moveGraph brings the graph to a version, and has it survey those of the formats that it does not know yet.
func (r *Resolver) moveGraph(v version, formats ...format.Format) error {
	g := &r.graph
	if g.links != nil {
		if err := r.followDifferences(v); err != nil {
			*g = graph{} // it is between two versions
			return err
		}
	}
	g.at = v
	var fresh []*index
	for _, f := range formats {
		if g.indexes[f.Name()] == nil && !slices.ContainsFunc(fresh, func(x *index) bool { return x.Name() == f.Name() }) {
			fresh = append(fresh, &index{Format: f, nodes: map[string]node{}, knownRefs: map[format.Ref]bool{}})
		}
	}
	if g.links != nil && fresh == nil {
		return nil
	}
	return r.survey(fresh, r.wants)
}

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
	for _, x := range indexes {
		g.indexes[x.Name()] = x
	}
	return r.update(tasksFor(entries, indexes, wants))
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
// A file that cannot be read gives no node: it matters only if it changed, and that is reported.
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
		if known := r.shelf.find(t.entry); known != nil {
			summarise(i, known.File)
		} else {
			unread, positions = append(unread, t.entry), append(positions, i)
		}
	}
	err := readEach(r.graph.at.files, unread, func(i int, data []byte, _ error) {
		summarise(positions[i], format.NewFile(unread[i].Path, data))
	})
	if err != nil {
		return err
	}
	for i, t := range tasks {
		for k, x := range t.indexes {
			x.set(t.entry.Path, nodes[i][k])
		}
	}
	return nil
}

func (r *Resolver) nodeOf(x *index, file *format.File) node {
	claim := x.Sniff(file)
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

// reachOf returns what is known of a format at the graph's version. The result stays true of that version when the graph moves on.
func (r *Resolver) reachOf(f format.Format) (*reach, error) {
	if err := r.moveGraph(r.graph.at, f); err != nil {
		return nil, err
	}
	x := r.graph.indexes[f.Name()]
	for x.reach == nil {
		x.reach = newReach(x, r.graph.links)
		if !x.wantWhatIsRun() {
			break
		}
		if err := r.survey([]*index{x}, (*index).isAlsoWanted); err != nil {
			return nil, err
		}
	}
	return x.reach, nil
}

// wantWhatIsRun widens the index to the files that its files run, whatever their names, and reports whether there are new ones.
// A script may source a file of any name, which may source the one with the rules in turn.
func (x *index) wantWhatIsRun() (widened bool) {
	for file, n := range x.nodes {
		_, isLive := x.reach.runs[file]
		for _, ref := range n.Refs {
			if !ref.Runs || x.knownRefs[ref] {
				continue
			}
			// A wildcard may fit any number of files, so it is followed only from a file that has to do with the firewall.
			if name := ref.Name(); !x.Wants(name) && format.MayHoldRules(name) && (isLive || !format.IsGlob(name)) {
				x.alsoWanted.add(edge{Ref: ref})
				x.knownRefs[ref], widened = true, true
			}
		}
	}
	return widened
}

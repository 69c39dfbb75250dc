package discover

import (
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
	// recent and older keep the nodes of other versions of the files, since a log goes back and forth between branches.
	recent, older map[gitint.Entry]node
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
	// partOf is the file's entry if the node has come from the cache, and lacks the references to data.
	partOf gitint.Entry
	// unreadable marks a file whose content was not at hand, and which the cache must not take for empty.
	unreadable bool
}

func (n node) isEmpty() bool {
	return !n.HasRules && len(n.Refs) == 0 && len(n.Passages) == 0 && n.partOf.Path == "" && !n.unreadable
}

// A task is a file to be read for some indexes.
type task struct {
	entry   gitint.Entry
	indexes []*index
}

// maxRecent bounds the memory of a long log.
const maxRecent = 10_000

func (x *index) remember(entry gitint.Entry, n node) {
	if x.recent == nil || len(x.recent) >= maxRecent {
		x.recent, x.older = map[gitint.Entry]node{}, x.recent
	}
	if !n.unreadable {
		x.recent[entry] = n
	}
}

// recall returns the nodes of a task if all its indexes remember them, and otherwise nil.
func (t task) recall() (nodes []node) {
	for _, x := range t.indexes {
		n, isKnown := x.recent[t.entry]
		if !isKnown {
			n, isKnown = x.older[t.entry]
		}
		if !isKnown {
			return nil
		}
		nodes = append(nodes, n)
	}
	return nodes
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

// reachOf returns what is known of a format at the graph's version. The result stays true of that version when the graph moves on.
func (r *Resolver) reachOf(f format.Format) (*reach, error) {
	if err := r.moveGraph(r.graph.at, f); err != nil {
		return nil, err
	}
	x := r.graph.indexes[f.Name()]
	for x.reach == nil {
		x.reach = newReach(x, r.graph.links)
		err := r.update(x.partlyKnown())
		if err == nil && x.reach != nil && x.wantWhatIsRun() {
			err = r.survey([]*index{x}, (*index).isAlsoWanted)
		}
		if err != nil {
			return nil, err
		}
	}
	return x.reach, nil
}

// partlyKnown returns a task for each file that has to do with the firewall, and of which the cache has told only a part.
func (x *index) partlyKnown() (tasks []task) {
	for file := range x.reach.runs {
		if entry := x.nodes[file].partOf; entry.Path != "" {
			tasks = append(tasks, task{entry, []*index{x}})
		}
	}
	return tasks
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

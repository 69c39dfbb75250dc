package discover

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"slices"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/gate/policy"
)

// Changes is what differs between two versions: the rulesets to compare, and what else may affect traffic.
type Changes struct {
	Pairs     []Pair
	Unchecked []Unchecked
	// Direct says that the request named the two rulesets itself.
	Direct bool
	// Length returns the number of lines that a file has in the new version, or 0. It is nil outside a repository.
	Length func(file string) int
}

// A side is one of the two versions of a search.
type side struct {
	version
	links *links
	// sources has the files that have been looked at. reaches has what the graph knew of each format, by its name.
	sources map[string]*source
	reaches map[string]*reach
}

// A search finds the changes between two versions. It goes from the changed files up to the rulesets that use them.
type search struct {
	*Resolver
	old, new  *side
	selection selection
	// changed has the paths whose content differs, as seen through links.
	changed map[string]bool
	// realPath maps each changed path that has a link in it, and only changed because its target did, to that target.
	realPath map[string]string
	// users maps a file to those that may use it. candidates maps each file that may be a ruleset to the changed files below it.
	users      map[string][]string
	candidates map[string][]string
	// units has the rulesets to compare. inside has the files that they run or include, and covered the changed files that they read.
	units           map[string]*unit
	inside, covered map[string]bool
	// excuses tells why a changed file is not checked, unless some other ruleset covers it.
	excuses   map[string]Unchecked
	unchecked []Unchecked
}

func (r *Resolver) newSearch(old, new version, selection selection) *search {
	r.shelf.advance()
	newSide := func(v version) *side {
		return &side{version: v, sources: map[string]*source{}, reaches: map[string]*reach{}}
	}
	s := &search{
		Resolver: r, old: newSide(old), new: newSide(new), selection: selection,
		changed: map[string]bool{}, realPath: map[string]string{}, users: map[string][]string{}, candidates: map[string][]string{},
		units: map[string]*unit{}, inside: map[string]bool{}, covered: map[string]bool{}, excuses: map[string]Unchecked{},
	}
	r.lastSearch = s
	return s
}

// between finds the changes from one version to another.
func (r *Resolver) between(old, new version, selection selection) (Changes, error) {
	all, err := differences(old.files, new.files)
	if err != nil {
		return Changes{}, err
	}
	changes, err := r.forEachHost(func() (*search, []Pair, error) {
		s := r.newSearch(old, new, selection)
		changes, err := s.run(all)
		return s, changes.Pairs, err
	})
	changes.Length = func(file string) int {
		data, _, _ := new.content(file) // what cannot be read has no line to point at
		return len(text.Lines(data))
	}
	return changes, err
}

// forEachHost repeats a search for each further host that the policy lists a file for, since each may use other files.
func (r *Resolver) forEachHost(run func() (*search, []Pair, error)) (all Changes, err error) {
	covered := map[string]bool{}
	for r.host = range r.Policy.MostHosts() {
		s, pairs, err := run()
		if r.Policy.MostHosts() > 1 {
			r.graph = graph{} // what it knows of the files goes by one host's variables
		}
		if err != nil {
			r.host = 0
			return all, err
		}
		for _, pair := range pairs {
			files := slices.Concat(pair.New.Files, pair.Old.Files)
			if r.host == 0 || len(files) > 0 && r.host < r.Policy.Hosts(cmp.Or(r.formerNames[files[0]], files[0])) {
				all.Pairs = append(all.Pairs, pair)
			}
		}
		// A file that only one of the hosts uses is a stray to the others.
		isCovered := func(u Unchecked) bool { return covered[u.File] }
		all.Unchecked = slices.DeleteFunc(all.Unchecked, func(u Unchecked) bool { return s.covered[u.File] && !covered[u.File] })
		all.Unchecked = append(all.Unchecked, slices.DeleteFunc(s.unchecked, func(u Unchecked) bool { return isCovered(u) && !s.covered[u.File] })...)
		for file, is := range s.covered {
			covered[file] = covered[file] || is
		}
	}
	r.host = 0
	return all, nil
}

func (s *search) run(all []gitint.Difference) (Changes, error) {
	if err := s.findUnits(all); err != nil {
		return Changes{}, err
	}
	pairs, err := s.pairUp()
	if err != nil {
		return Changes{}, err
	}
	s.accountForTheRest()
	return Changes{Pairs: pairs, Unchecked: s.unchecked}, nil
}

func (s *search) findUnits(all []gitint.Difference) error {
	if err := s.readChanged(all); err != nil {
		return err
	}
	if len(s.changed) == 0 && !slices.ContainsFunc(all, hasLink) {
		return nil
	}
	if err := s.followLinks(); err != nil {
		return err
	}
	// The old version goes last, since it is the new version of the next step in a log.
	for _, side := range []*side{s.new, s.old} {
		if err := s.findCandidates(side); err != nil {
			return err
		}
	}
	s.judgeCandidates()
	return s.Context.Err()
}

func hasLink(d gitint.Difference) bool { return d.Old.Kind == gitint.Link || d.New.Kind == gitint.Link }

// readChanged reads both versions of each regular file that differs, unless its name rules out that it matters.
func (s *search) readChanged(all []gitint.Difference) error {
	var old, new []gitint.Entry
	for _, d := range all {
		file := cmp.Or(d.New.Path, d.Old.Path)
		if d.Old.Kind == gitint.Submodule || d.New.Kind == gitint.Submodule {
			s.note(Unchecked{File: file, Reason: "this submodule changed, and is not at hand", Advice: "run git submodule update --init, with both commits fetched"})
		}
		// No firewall uses these, whatever wildcards its script has.
		if (format.IsMedia(file) || file == policy.FileName) && !s.isListed(s.new.version, file) && !s.selection.names(file) {
			continue
		}
		if d.Old.Path != "" && d.Old.Kind == gitint.File {
			old, s.changed[file] = append(old, d.Old), true
		}
		if d.New.Path != "" && d.New.Kind == gitint.File {
			new, s.changed[file] = append(new, d.New), true
		}
		if !hasLink(d) {
			s.old.sources[file], s.new.sources[file] = nil, nil // absent, unless it is read below
		}
	}
	return cmp.Or(s.readInto(s.old, old), s.readInto(s.new, new))
}

func (s *search) readInto(side *side, entries []gitint.Entry) error {
	sources, err := s.readSources(side.version, entries)
	if err != nil {
		return err
	}
	maps.Copy(side.sources, sources)
	for _, entry := range entries {
		// A file that is too large is an error only for a ruleset that needs it.
		err := sources[entry.Path].err
		if err != nil && !errors.Is(err, text.ErrExceeded) && (s.selection.has(entry.Path) || format.MayHoldRules(entry.Path)) {
			return named(side.name(entry.Path), &fs.PathError{Err: err})
		}
	}
	return nil
}

// look returns a file of one side, or nil if that side has no such file.
func (s *search) look(side *side, file string) *source {
	known, isKnown := side.sources[file]
	if isKnown || side.files == nil {
		return known
	}
	side.sources[file] = s.scriptBehindLink(side, file)
	if side.sources[file] != nil {
		return side.sources[file]
	}
	data, exists, err := side.content(file)
	if exists {
		side.sources[file] = s.sourceOf(side.version, file, data, err)
	}
	return side.sources[file]
}

// scriptBehindLink returns the script that a path leads to through a link, or nil. A script is the same under any name, and is slow to divide.
func (s *search) scriptBehindLink(side *side, file string) *source {
	if side.links == nil || s.listsRulesets(side.version) {
		return nil
	}
	real := side.sources[side.links.resolve(file)]
	if real.isInterpreted() && real.best.Evidence == format.ByStart {
		return real
	}
	return nil
}

// followLinks adds the paths that show other content than before because of a link: one to a changed file, or one that leads elsewhere.
func (s *search) followLinks() error {
	for _, side := range []*side{s.new, s.old} {
		if side.files == nil {
			side.links = s.new.links
			continue
		}
		if err := s.consultGraph(side); err != nil {
			return err
		}
	}
	for _, link := range s.old.links.repointed(s.new.links) {
		for _, file := range slices.Concat(filesUnder(s.old, link), filesUnder(s.new, link)) {
			s.changed[file] = s.changed[file] || s.differs(file) || file == link && s.isDangling(link)
		}
	}
	for _, file := range s.changedFiles() {
		for _, alias := range slices.Concat(s.old.links.aliases(file), s.new.links.aliases(file)) {
			if !s.changed[alias] && s.differs(alias) {
				s.changed[alias], s.realPath[alias] = true, file
			}
		}
	}
	return nil
}

// consultGraph takes from the graph, in one visit to a side, its links and what is known of the formats that the changed files bring in.
func (s *search) consultGraph(side *side) error {
	formats := s.formatsThatMayUseAChange(side)
	if err := s.moveGraph(side.version, formats...); err != nil {
		return err
	}
	side.links = s.graph.links
	for _, f := range formats {
		if _, err := s.reach(side, f); err != nil {
			return err
		}
	}
	return nil
}

// filesUnder lists the files of the folder that a link leads to, by their paths through the link. Of any other link it lists just that.
func filesUnder(side *side, link string) (files []string) {
	if real := side.links.resolve(link); real != link && !slices.Contains(side.links.into[real], link) {
		return []string{link}
	}
	// What cannot be listed is reported when a ruleset needs it.
	_ = fs.WalkDir(side.files, link, func(file string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() && !format.IsMedia(file) {
			files = append(files, file)
		}
		return nil
	})
	return files
}

func (s *search) isDangling(link string) bool {
	return s.look(s.old, link) != nil && !s.old.has(link) || s.look(s.new, link) != nil && !s.new.has(link)
}

// differs compares what a path leads to in both versions.
func (s *search) differs(file string) bool {
	old, new := s.look(s.old, file), s.look(s.new, file)
	if old == nil || new == nil {
		return old != new
	}
	return !bytes.Equal(old.Data, new.Data) || old.err != nil || new.err != nil
}

// changedFiles returns the changed paths in order.
func (s *search) changedFiles() []string {
	maps.DeleteFunc(s.changed, func(_ string, changed bool) bool { return !changed })
	return slices.Sorted(maps.Keys(s.changed))
}

// held returns the content of a file if the search, which may be nil, has read it, and otherwise nil.
func (s *search) held(v version, file string) []byte {
	if s == nil {
		return nil
	}
	for _, side := range []*side{s.old, s.new} {
		if found := side.sources[file]; side.version == v && found != nil {
			return found.Data
		}
	}
	return nil
}

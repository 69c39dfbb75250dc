package discover

import (
	"bytes"
	"path"
	"slices"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/gate/policy"
)

// needs returns, for each file that is a part of a ruleset, the rulesets that need it in one of the versions.
// It looks through the repository only if a change could be in such a file.
func (r *Resolver) needs(changes []change, old, new version) map[string][]string {
	needs := map[string][]string{}
	// A listed file may be a link to one that is not.
	var unlisted []string
	included, loaded := false, false
	for _, c := range changes {
		if len(r.Policy.Rulesets) > 0 && !r.isListed(c.Old, c.New) && c.likelihood() == load.Likely {
			unlisted = append(unlisted, c.name())
		}
		either := func(fits func(file string, content []byte) bool) bool {
			return load.MayHoldRules(c.name()) && (c.Old != "" && fits(c.Old, c.before) || c.New != "" && fits(c.New, c.after))
		}
		included = included || r.mayBeCompanion(c.name()) || either(func(_ string, content []byte) bool { return load.MayBeIncluded(content) })
		loaded = loaded || either(load.MayBeLoaded)
	}
	if !included && !loaded && unlisted == nil {
		return needs
	}
	for _, v := range []version{old, new} {
		rulesets, parts := r.survey(v, included || unlisted != nil)
		for part, users := range parts {
			needs[part] = append(needs[part], users...)
		}
		for _, file := range rulesets {
			// A script may have no firewall command but in the files that it sources.
			if slices.ContainsFunc(changes, func(c change) bool { return (c.Old == file || c.New == file) && !r.isRuleset(c) }) {
				needs[file] = append(needs[file], file)
			}
			for _, target := range unlisted {
				own, _ := v.content(file)
				if other, _ := v.content(target); other != nil && bytes.Equal(own, other) {
					needs[target] = append(needs[target], file)
				}
			}
		}
	}
	return needs
}

// mayBeCompanion reports whether a file has the name of one that ufw, flags or the policy put beside a ruleset.
func (r *Resolver) mayBeCompanion(file string) bool {
	sameName := func(other string) bool { return path.Base(other) == path.Base(file) }
	return load.MayBeUFWPart(file) || slices.ContainsFunc(r.Sets, sameName) || slices.ContainsFunc(r.Policy.Rulesets, func(settings policy.Ruleset) bool {
		return slices.ContainsFunc(settings.With, sameName) || slices.ContainsFunc(settings.Sets, sameName)
	})
}

// survey returns the rulesets of a version, and for each file that is a part of some, those.
// Unless all is set, it looks only at what may be a script or a configuration of Mignis.
func (r *Resolver) survey(v version, all bool) (rulesets []string, parts map[string][]string) {
	var flagged []string
	for _, name := range r.Sets {
		if p, err := r.parsePath(name); err == nil {
			flagged = append(flagged, p.literal)
		}
	}
	parts = map[string][]string{}
	for _, file := range load.Files(v.files) {
		settings, listed := r.Policy.Ruleset(file)
		if !listed && (len(r.Policy.Rulesets) > 0 || !all && !load.MayLoad(file) || !load.MayHoldRules(file) || r.Policy.Ignore.Match(file)) {
			continue
		}
		// A file that cannot be read matters only if it changed, and that is reported.
		content, _ := v.content(file)
		own := slices.Concat(settings.With, settings.Sets)
		if load.MayInclude(file, content) {
			options, _, _ := r.surroundings(r.inVersion(v, file), settings)
			files, isRuleset := load.Included(options)
			if !isRuleset && !listed {
				continue
			} else if load.FormatOf(file, content) == load.Shell {
				files = slices.DeleteFunc(files, func(other string) bool {
					content, _ := v.content(other)
					return !load.MayBeLoaded(other, content) && (len(r.Policy.Rulesets) == 0 || r.isListed(other))
				})
			}
			own = append(own, files...)
		} else if !listed && load.Detect(file, content) != load.Likely {
			continue
		}
		if text.Mentions(content, "-set") {
			own = append(own, flagged...)
		}
		rulesets = append(rulesets, file)
		for _, part := range own {
			if part != file {
				parts[part] = append(parts[part], file)
			}
		}
	}
	// Files that include each other have no outermost one, and so are read, and refused, by themselves.
	outermost := map[string][]string{}
	for part, users := range parts {
		outermost[part] = slices.DeleteFunc(slices.Clone(users), func(file string) bool { return parts[file] != nil })
	}
	return slices.DeleteFunc(rulesets, func(file string) bool { return len(outermost[file]) > 0 }), outermost
}

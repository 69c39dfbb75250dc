package discover

import (
	"cmp"
	"path/filepath"

	"github.com/fddiff/fddiff/internal/gate/policy"
)

// These functions tell what the policy says of a file in a version. Two folders that are compared are no
// checkout that the policy describes: all their rulesets count, and each is read as if it were an operand.

func (r *Resolver) listsRulesets(v version) bool { return len(r.Policy.Rulesets) > 0 && v.folder == "" }

// settings returns how a file is read, and whether the policy lists it.
func (r *Resolver) settings(v version, file string) (policy.Ruleset, bool) {
	if v.folder != "" {
		return policy.Ruleset{}, false
	}
	return r.Policy.RulesetAt(cmp.Or(r.formerNames[file], file), file, r.host)
}

func (r *Resolver) isListed(v version, file string) bool {
	return r.listsRulesets(v) && r.Policy.Lists(cmp.Or(r.formerNames[file], file))
}

// listedFormat returns the format that the policy gives a file, or "".
func (r *Resolver) listedFormat(v version, file string) string {
	settings, _ := r.settings(v, file)
	return settings.Format
}

func (r *Resolver) isIgnored(v version, file string) bool {
	if len(r.Policy.Ignore) == 0 || r.formerNames[file] != "" {
		return false
	}
	if v.folder == "" {
		return r.Policy.Ignore.Match(file)
	}
	return r.Policy.Ignore.Match(file, r.fromTop(place{path: filepath.Join(v.folder, file)}))
}

package discover

import (
	"maps"
	"path"
	"slices"
	"strings"
)

// links holds the symbolic links of one version. It is not changed once it is made.
type links struct {
	// targets maps each link's path to its text.
	targets map[string]string
	// into maps each path that links lead to, to those links.
	into map[string][]string
}

// maxLinks bounds a chain of links, as in Linux, and maxAliases the paths that are followed for one file.
const (
	maxLinks   = 40
	maxAliases = 10_000
)

func newLinks(targets map[string]string) *links {
	l := &links{targets: targets, into: map[string][]string{}}
	for _, link := range slices.Sorted(maps.Keys(targets)) {
		// A link to a folder above itself would give each file there endless paths.
		if real := l.resolve(link); real != "" && real != "." && !strings.HasPrefix(link, real+"/") {
			l.into[real] = append(l.into[real], link)
		}
	}
	return l
}

// resolve returns a path without links in it, or "" if it leads out of the tree or round in a circle.
func (l *links) resolve(file string) string {
	resolved, followed := ".", 0
	for file != "" {
		var element string
		element, file, _ = strings.Cut(file, "/")
		next := path.Join(resolved, element)
		target, isLink := l.targets[next]
		if !isLink {
			resolved = next
			continue
		}
		followed++
		if followed > maxLinks || path.IsAbs(target) {
			return ""
		}
		resolved, file = ".", path.Join(resolved, target, file)
	}
	if resolved == ".." || strings.HasPrefix(resolved, "../") {
		return ""
	}
	return resolved
}

// aliases returns the other paths that lead to a file, through links to it or to a folder above it.
func (l *links) aliases(file string) []string {
	if len(l.into) == 0 {
		return nil
	}
	found, seen := []string{file}, map[string]bool{file: true}
	for i := 0; i < len(found) && len(found) < maxAliases; i++ {
		for above := found[i]; above != "."; above = path.Dir(above) {
			for _, link := range l.into[above] {
				alias := link + found[i][len(above):]
				// Folders that link to each other give ever longer paths, which end when they have a link twice.
				if !seen[alias] && !strings.Contains(found[i][len(above):]+"/", "/"+path.Base(link)+"/") || !seen[alias] && i == 0 {
					found, seen[alias] = append(found, alias), true
				}
			}
		}
	}
	return found[1:]
}

// repointed returns the links that lead to another place in the other version, or that only one of the two has.
func (l *links) repointed(other *links) (changed []string) {
	if l == other {
		return nil
	}
	union := maps.Clone(l.targets)
	maps.Copy(union, other.targets)
	for _, link := range slices.Sorted(maps.Keys(union)) {
		if l.resolve(link) != other.resolve(link) || l.targets[link] != other.targets[link] {
			changed = append(changed, link)
		}
	}
	return changed
}

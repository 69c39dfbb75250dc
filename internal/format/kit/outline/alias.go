package outline

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"sync"
)

// aliasBudget bounds what the aliases of a file may stand for, roughly in bytes, since a few lines can stand for billions.
const aliasBudget = 4 << 20

type resolver struct {
	anchors map[string]*Node
	budget  int
	digest  func() string
}

// resolveAliases gives each alias the content of its anchor, and puts the entries under "<<" in its place.
func resolveAliases(documents []*Node, data []byte) {
	r := resolver{anchors: map[string]*Node{}, budget: aliasBudget}
	r.digest = sync.OnceValue(func() string { return fmt.Sprintf("%x", sha256.Sum256(data)) })
	for _, document := range documents {
		r.resolve(document)
	}
}

func (r *resolver) resolve(n *Node) {
	for _, child := range n.Children {
		r.resolve(child)
	}
	if target := r.anchors[n.alias]; target != nil {
		r.expand(n, target)
	}
	if n.Child("<<") != nil {
		merge(n)
	}
	// An anchor is known only once it is complete, so no node comes to contain itself.
	if n.anchor != "" {
		r.anchors[n.anchor] = n
	}
}

func (r *resolver) expand(alias, target *Node) {
	target.Walk(func(n *Node) bool {
		r.budget -= 32*(1+len(n.Children)) + len(n.Key) + len(n.Value) + len(n.Tag)
		return r.budget > 0
	})
	if r.budget <= 0 {
		// Now any edit to the file changes the alias, which is better than to miss one.
		alias.Value += r.digest()
		return
	}
	alias.Value, alias.Tag, alias.IsBlock = target.Value, target.Tag, target.IsBlock
	alias.Children = slices.Concat(target.Children, alias.Children)
	if target.Value != "" {
		alias.Line = target.Line
	}
}

func merge(n *Node) {
	var own, inherited []*Node
	for _, child := range n.Children {
		if child.Key != "<<" || child.Value != "" {
			own = append(own, child)
			continue
		}
		for _, entry := range child.Children {
			if entry.IsItem && entry.Value == "" {
				inherited = append(inherited, entry.Children...)
			} else {
				inherited = append(inherited, entry)
			}
		}
	}
	// The node's own entries come first, so that Child finds them and not those which they override.
	n.Children = append(own, inherited...)
}

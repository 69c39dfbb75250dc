// Package manifest finds the network policies among Kubernetes manifests, Helm charts and kustomizations.
package manifest

import (
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/outline"
)

// A Family is the kinds of policy that one project defines.
type Family struct {
	// Words has a piece of each of the kinds, and of each key that IsSetting knows.
	Words []string
	// Has reports whether an object is one of the policies. In a template, the version may be a placeholder.
	Has func(apiVersion, kind string) bool
	// IsSetting reports whether a key of a chart's values, in lower case, is for these policies. It may be nil.
	IsSetting func(key string) bool
}

// Wants reports whether a file could hold a policy that uses other files.
func Wants(file string) bool { return outline.IsYAML(file) || strings.HasSuffix(file, ".tpl") }

func mayBeManifest(file string) bool {
	for _, ending := range []string{".j2", ".tmpl", ".tftpl", ".gotmpl", ".template", ".in", ".erb", ".jinja"} {
		file = strings.TrimSuffix(file, ending)
	}
	return Wants(file) || strings.HasSuffix(file, ".json")
}

// Sniff judges a file for a format that stands for the family.
func (f Family) Sniff(file *format.File) format.Claim {
	if !mayBeManifest(file.Path) {
		return format.Claim{}
	}
	isPart := isKustomization(file.Path) || isValues(file.Path) || isHelper(file)
	mentions := file.Mentions(f.Words...)
	if !isPart && !mentions {
		return format.Claim{}
	}
	passages := sync.OnceValue(func() []format.Passage { return f.passages(file) })
	claim := format.Claim{Part: isPart, Passages: passages}
	if mentions && slices.ContainsFunc(passages(), func(p format.Passage) bool { return p.Firewall }) {
		claim.Evidence, claim.Likelihood = format.ByShape, format.Possible
	} else if !isPart {
		return format.Claim{}
	}
	return claim
}

func (f Family) passages(file *format.File) (passages []format.Passage) {
	if isTemplate(file) {
		return f.templatePassages(file)
	}
	var policies []*outline.Node
	for _, document := range outline.Scan(file.Data) {
		policies = append(policies, f.policiesIn(document, file.Path)...)
		if isKustomization(file.Path) {
			passages = append(passages, f.kustomizationPassages(document, file.Path)...)
		} else if isValues(file.Path) {
			passages = append(passages, valuePassages(document, scopeOfValues(file.Path))...)
		}
	}
	// The order of policies means nothing.
	slices.SortStableFunc(policies, func(a, b *outline.Node) int {
		return strings.Compare(a.Child("metadata").Text("name"), b.Child("metadata").Text("name"))
	})
	for _, policy := range policies {
		passages = append(passages, policy.Passages(format.Passage{Firewall: true, Uses: []string{listingName(file.Path)}}, nil)...)
	}
	return passages
}

// policiesIn returns the policies and their settings at any depth, since lists, charts and operators wrap them.
func (f Family) policiesIn(document *outline.Node, file string) (policies []*outline.Node) {
	if document.Text("kind") == "CustomResourceDefinition" || strings.Contains(path.Base(file), "schema") {
		return nil
	}
	document.Walk(func(n *outline.Node) bool {
		switch {
		case n.Key == "properties" || n.Key == "definitions" || n.Key == "jobs" || n.Key == "ownerReferences":
			// Schemas and the jobs of CI only name policies.
		case f.isPolicy(n):
			policies = append(policies, essence(n))
		case f.IsSetting != nil && f.IsSetting(strings.ToLower(n.Key)), n.IsBlock && f.isQuotedIn(n.Value):
			policies = append(policies, n)
		case f.isListOfPolicies(n):
			for _, item := range n.Child("items").Entries() {
				policies = append(policies, essence(item))
			}
		default:
			return true
		}
		return false
	})
	return policies
}

func (f Family) isPolicy(n *outline.Node) bool {
	hasBody := n.Child("metadata") != nil || n.Child("spec") != nil || n.Child("data") != nil
	return hasBody && f.Has(n.Text("apiVersion"), n.Text("kind"))
}

// isListOfPolicies reports whether a node is a list such as NetworkPolicyList, whose items need not tell their kind.
func (f Family) isListOfPolicies(n *outline.Node) bool {
	kind, isList := strings.CutSuffix(n.Text("kind"), "List")
	return isList && f.Has(n.Text("apiVersion"), kind)
}

// isQuotedIn reports whether a literal block holds a policy.
func (f Family) isQuotedIn(block string) bool { return f.hasPolicy(strings.Split(block, "\n")) }

// essence returns a policy without what only describes it. Calico's policies select network sets by their labels.
func essence(policy *outline.Node) *outline.Node {
	rest := policy.Without("metadata", "status", "spec")
	rest.Key, rest.IsItem = "", false
	if spec := policy.Child("spec"); spec != nil {
		rest.Children = append(rest.Children, spec.Without("description"))
	}
	if metadata := policy.Child("metadata"); metadata != nil {
		metadata = metadata.Without("annotations", "creationTimestamp", "resourceVersion", "uid", "generation", "managedFields")
		if !labelsMatter(policy.Text("kind")) {
			metadata = metadata.Without("labels")
		}
		rest.Children = append(rest.Children, metadata)
	}
	return rest
}

func labelsMatter(kind string) bool {
	return strings.HasSuffix(kind, "NetworkSet") || kind == "HostEndpoint" || kind == "CiliumCIDRGroup"
}

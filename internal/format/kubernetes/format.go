// Package kubernetes recognises the network policies of Kubernetes itself.
package kubernetes

import (
	"strings"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/manifest"
)

// Format is that of these policies in manifests, Helm charts and kustomizations. It is not read.
type Format struct{}

func (Format) Name() string                         { return "NetworkPolicy" }
func (Format) Wants(path string) bool               { return manifest.Wants(path) }
func (Format) Sniff(file *format.File) format.Claim { return family.Sniff(file) }
func (Format) Refs(*format.File) []format.Ref       { return nil }

var family = manifest.Family{Words: []string{"etworkPolic", "etworkpolic"}, Has: isPolicy, IsSetting: isSetting}

func isPolicy(apiVersion, kind string) bool {
	switch kind {
	case "NetworkPolicy", "AdminNetworkPolicy", "BaselineAdminNetworkPolicy", "ClusterNetworkPolicy", "MultiNetworkPolicy":
		return !strings.Contains(apiVersion, "projectcalico.org")
	}
	return false
}

func isSetting(key string) bool {
	isPolicies := strings.HasSuffix(key, "networkpolicy") || strings.HasSuffix(key, "networkpolicies")
	return isPolicies && !strings.HasPrefix(key, "cilium") && !strings.HasPrefix(key, "calico") && !strings.ContainsAny(key, "/ ")
}

// Package calico recognises Calico's policies and network sets.
package calico

import (
	"strings"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/manifest"
)

// Format is that of these policies in manifests, Helm charts and kustomizations. It is not read.
type Format struct{}

func (Format) Name() string                         { return "Calico" }
func (Format) Wants(path string) bool               { return manifest.Wants(path) }
func (Format) Sniff(file *format.File) format.Claim { return family.Sniff(file) }
func (Format) Refs(*format.File) []format.Ref       { return nil }

var family = manifest.Family{Words: []string{"calico"}, Has: isPolicy, IsSetting: isSetting}

func isPolicy(apiVersion, kind string) bool {
	if kind == "NetworkPolicy" || kind == "Tier" || kind == "HostEndpoint" {
		return strings.Contains(apiVersion, "projectcalico.org")
	}
	switch strings.TrimPrefix(kind, "Staged") {
	case "NetworkPolicy", "GlobalNetworkPolicy", "KubernetesNetworkPolicy", "NetworkSet", "GlobalNetworkSet":
		return true
	}
	return false
}

func isSetting(key string) bool { return strings.HasPrefix(key, "caliconetworkpolic") }

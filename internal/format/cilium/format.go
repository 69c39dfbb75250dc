// Package cilium recognises Cilium's policies.
package cilium

import (
	"strings"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/manifest"
)

// Format is that of these policies in manifests, Helm charts and kustomizations. It is not read.
type Format struct{}

func (Format) Name() string                         { return "Cilium" }
func (Format) Wants(path string) bool               { return manifest.Wants(path) }
func (Format) Sniff(file *format.File) format.Claim { return family.Sniff(file) }
func (Format) Refs(*format.File) []format.Ref       { return nil }

var family = manifest.Family{Words: []string{"ilium"}, Has: isPolicy, IsSetting: isSetting}

func isPolicy(_, kind string) bool {
	return kind == "CiliumNetworkPolicy" || kind == "CiliumClusterwideNetworkPolicy" || kind == "CiliumCIDRGroup"
}

func isSetting(key string) bool { return strings.HasPrefix(key, "ciliumnetworkpolic") }

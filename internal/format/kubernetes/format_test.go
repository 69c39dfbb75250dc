package kubernetes

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
)

var repository = formattest.Repository{
	"base/all.yaml": `apiVersion: apps/v1
kind: Deployment
spec: {image: "web:1"}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: web
  labels: {team: red}
spec:
  ingress:
    - ports:
        - port: 80
`,
	"list.json": `{"kind": "List", "items": [
{"kind": "AdminNetworkPolicy", "spec": {"priority": 5}},
{"kind": "Pod", "spec": {"a": 7}}]}`,
	"base/kustomization.yaml": `resources:
  - all.yaml
  - other.yaml
`,
	"prod/kustomization.yaml": `resources:
  - ../base
`,
	"charts/a/templates/policy.yaml": `{{- if .Values.locked }}
---
apiVersion: {{ include "version" . }}
kind: NetworkPolicy
metadata:
  labels:
    {{- include "labels" . | nindent 4 }}
spec:
  # Who may come in.
  ingress:
    - ports: [{port: {{ .Values.web.port }}}]
      from: {{ include "peers" . }}
{{- end }}
---
apiVersion: v1
kind: Service
spec: {type: {{ .Values.web.type }}}
`,
	"charts/a/templates/_helpers.tpl": `{{- define "labels" }}
team: red
{{- end }}
{{- define "peers" }}
- ipBlock: {cidr: {{ .Values.office }}}
{{- end }}
`,
	"charts/a/values.yaml": `locked: true
web:
  port: 80
  type: NodePort
office: 192.0.2.0/24
`,
	"charts/b/values.yaml": `web:
  port: 80
`,
	"release.yaml": `spec:
  values:
    tag: 1
    networkPolicy:
      enabled: true
`,
}

func TestEdits(t *testing.T) {
	// A line of 0 is for an edit that does not count.
	for _, c := range []struct {
		path, from, to string
		line           int
	}{
		{"base/all.yaml", "80", "81", 13},
		{"base/all.yaml", "name: web", "name: db", 8},
		{"base/all.yaml", "web:1", "web:2", 0},
		{"base/all.yaml", "red", "blue", 0},
		{"base/all.yaml", "- ports:\n        - port: 80", "- {ports: [{port: 80}]}", 0},
		{"list.json", "5", "6", 2},
		{"list.json", "7", "8", 0},
		{"base/kustomization.yaml", "  - all.yaml\n", "", 2},
		{"base/kustomization.yaml", "other", "more", 0},
		{"prod/kustomization.yaml", "../base", "../bare", 2},
		{"charts/a/templates/policy.yaml", "if .Values", "if not .Values", 1},
		{"charts/a/templates/policy.yaml", "ingress", "egress", 10},
		{"charts/a/templates/policy.yaml", "Who", "What", 0},
		{"charts/a/templates/policy.yaml", "nindent 4", "indent 4", 0},
		{"charts/a/templates/policy.yaml", "{type:", "{kind:", 0},
		{"charts/a/templates/_helpers.tpl", "ipBlock", "other", 5},
		{"charts/a/templates/_helpers.tpl", "red", "blue", 0},
		{"charts/a/values.yaml", "true", "false", 1},
		{"charts/a/values.yaml", "80", "81", 3},
		{"charts/a/values.yaml", "/24", "/25", 5},
		{"charts/a/values.yaml", "NodePort", "ClusterIP", 0},
		{"charts/b/values.yaml", "80", "81", 0},
		{"release.yaml", "true", "false", 5},
		{"release.yaml", "1", "2", 0},
	} {
		repository.CheckEdit(t, Format{}, c.path, c.from, c.to, c.line)
	}
}

func TestLookAlikesAreNotClaimed(t *testing.T) {
	formattest.Repository{
		"README.md":   "kind: NetworkPolicy\nspec: {}",
		"calico.yaml": "apiVersion: projectcalico.org/v3\nkind: NetworkPolicy\nspec: {}",
		"crd.yaml":    "kind: CustomResourceDefinition\nspec: {names: {kind: NetworkPolicy}}",
		"role.yaml":   "kind: Role\nrules: [{resources: [networkpolicies]}]",
	}.CheckUnclaimed(t, Format{})
}

func FuzzPassages(f *testing.F) { repository.Fuzz(f, Format{}) }

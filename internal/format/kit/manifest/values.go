package manifest

import (
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/outline"
)

func isValues(file string) bool {
	return outline.IsYAML(file) && !outline.InFolder(file, "/templates/") &&
		(strings.Contains(path.Base(file), "values") || outline.InFolder(file, "/values/"))
}

// scopeOfValues returns the folder of the chart that some values belong to, or "" if they may be for any chart.
func scopeOfValues(file string) string {
	if path.Base(file) == "values.yaml" && path.Base(path.Dir(path.Dir(file))) == "charts" {
		return path.Dir(file)
	}
	return ""
}

// valueName stands for a value and all below it. The place is such as ".hub.port".
func valueName(scope, place string) string { return "value:" + scope + place }

// deepestValue bounds the keys of a place. A use of something deeper is a use of what holds it.
const deepestValue = 6

func valuePassages(document *outline.Node, scope string) []format.Passage {
	return appendValues(nil, document, valueName(scope, ""), nil)
}

// appendValues makes each value define its own place, and the places that hold it.
func appendValues(passages []format.Passage, mapping *outline.Node, name string, holders []string) []format.Passage {
	for _, entry := range mapping.Sorted() {
		own := name + "." + entry.Key
		names := append(slices.Clip(holders), own)
		if len(entry.Children) > 0 && entry.Children[0].Key != "" && len(names) < deepestValue && len(own) < 256 {
			passages = appendValues(passages, entry, own, names)
		} else {
			passages = append(passages, entry.Passages(format.Passage{Key: name, Defines: names}, nil)...)
		}
	}
	return passages
}

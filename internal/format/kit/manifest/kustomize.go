package manifest

import (
	"path"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/outline"
)

func isKustomization(file string) bool {
	base := path.Base(file)
	return base == "kustomization.yaml" || base == "kustomization.yml"
}

// listingName stands for the entries that list a file or a folder. A policy applies only through them, so it uses that name.
func listingName(file string) string { return "listed:" + path.Clean(file) }

func (f Family) kustomizationPassages(document *outline.Node, file string) (passages []format.Passage) {
	folder := path.Dir(file)
	for _, list := range document.Children {
		for _, item := range list.Children {
			model := format.Passage{Uses: []string{listingName(folder)}}
			target := item.Child("target")
			switch {
			case target != nil && f.Has(target.Text("group"), target.Text("kind")):
				model.Firewall = true
			case item.IsItem && item.Value != "" && !item.IsBlock:
				listed := path.Join(folder, item.Value)
				model.Defines = []string{listingName(listed)}
				item = &outline.Node{Line: item.Line, Value: listed}
			case item.Text("path") != "":
				model.Defines = []string{listingName(path.Join(folder, item.Text("path")))}
			default:
				continue
			}
			passages = append(passages, item.Passages(model, nil)...)
		}
	}
	return passages
}

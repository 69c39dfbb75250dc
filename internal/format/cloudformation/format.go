// Package cloudformation recognises the security groups and network ACLs in a CloudFormation template.
package cloudformation

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/outline"
)

// Format is that of templates in YAML or JSON. It is not read.
type Format struct{}

func (Format) Name() string                   { return "CloudFormation" }
func (Format) Refs(*format.File) []format.Ref { return nil }

// Wants is false, since a template uses no names from other files.
func (Format) Wants(string) bool { return false }

func (Format) Sniff(file *format.File) format.Claim {
	if !mayBeTemplate(file.Path) || !file.Mentions("AWS::EC2::SecurityGroup", "NetworkAcl", "DBSecurityGroup") {
		return format.Claim{}
	}
	var passages []format.Passage
	for _, document := range outline.Scan(file.Data) {
		// Other tools, such as Serverless, hold a template under a key of their own.
		document.Walk(func(n *outline.Node) bool {
			if n.Child("Resources") == nil {
				return true
			}
			passages = append(passages, passagesOf(n)...)
			return false
		})
	}
	if !slices.ContainsFunc(passages, func(p format.Passage) bool { return p.Firewall }) {
		return format.Claim{}
	}
	return format.Claim{Evidence: format.ByShape, Likelihood: format.Possible, Passages: func() []format.Passage { return passages }}
}

func mayBeTemplate(path string) bool {
	extension := format.Extension(path)
	return outline.IsYAML(path) || slices.Contains([]string{"", ".json", ".template", ".cfn", ".cform", ".j2", ".txt"}, extension)
}

func isFirewall(resourceType string) bool {
	switch strings.TrimPrefix(resourceType, "AWS::") {
	case "EC2::SecurityGroup", "EC2::SecurityGroupIngress", "EC2::SecurityGroupEgress", "EC2::NetworkAclEntry",
		"EC2::SubnetNetworkAclAssociation", "RDS::DBSecurityGroup", "RDS::DBSecurityGroupIngress":
		return true
	}
	return false
}

func passagesOf(template *outline.Node) (passages []format.Passage) {
	add := func(n *outline.Node, model format.Passage) {
		passages = append(passages, essence(n).Passages(model, uses)...)
	}
	// A loop may hold resources further down.
	resources := &outline.Node{}
	template.Child("Resources").Walk(func(n *outline.Node) bool {
		found := isFirewall(n.Text("Type")) || strings.HasPrefix(n.Key, "Fn::ForEach") && slices.ContainsFunc(n.Values(), isFirewall)
		if found {
			resources.Children = append(resources.Children, n)
		}
		return !found
	})
	for _, resource := range resources.Sorted() {
		add(resource, format.Passage{Firewall: true})
	}
	for _, parameter := range sorted(template, "Parameters") {
		add(parameter, format.Passage{Defines: []string{parameter.Key}})
	}
	for _, condition := range sorted(template, "Conditions") {
		add(condition, format.Passage{Defines: []string{condition.Key}})
	}
	for _, mapping := range sorted(template, "Mappings") {
		for _, row := range mapping.Sorted() {
			for _, cell := range row.Sorted() {
				names := []string{mapping.Key + ".*", mapping.Key + "." + cell.Key}
				add(cell, format.Passage{Key: mapping.Key + " " + row.Key, Defines: names})
			}
		}
	}
	return passages
}

func sorted(template *outline.Node, section string) []*outline.Node {
	return (&outline.Node{Children: template.Child(section).Entries()}).Sorted()
}

// essence returns a copy without descriptions and tags, in which a function such as !Ref has its long form.
func essence(n *outline.Node) *outline.Node {
	rest := n.Without("Description", "GroupDescription", "ConstraintDescription", "Tags", "Metadata", "DependsOn")
	for i, child := range rest.Children {
		rest.Children[i] = essence(child)
	}
	if rest.Tag == "" {
		return rest
	}
	call := *rest
	call.Key, call.Tag, call.IsItem = strings.TrimPrefix(rest.Tag, "!"), "", false
	if call.Key != "Ref" && call.Key != "Condition" {
		call.Key = "Fn::" + call.Key
	}
	return &outline.Node{Line: n.Line, Key: n.Key, IsItem: n.IsItem, Children: []*outline.Node{&call}}
}

var name = lazy.Regexp(`\w+`)

// uses takes each word of a value for a name. Of a mapping it takes one column if it can, since others often list images.
func uses(n *outline.Node) []string {
	if n.Key != "Fn::FindInMap" || len(n.Children) < 3 {
		return name().FindAllString(n.Value, -1)
	}
	mapping, column := n.Children[0].Value, n.Children[2].Value
	if column == "" {
		column = "*"
	}
	return []string{mapping + "." + column}
}

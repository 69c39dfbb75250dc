package policy

import (
	"fmt"
	"net/netip"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"
	"go.yaml.in/yaml/v3"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/format/kit/yamlfile"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// version is that of the format. A file need not give it.
const version = "1"

type parser struct {
	*yamlfile.Document
	Policy
}

// Parse reads a policy file. An error is a *model.Error.
func Parse(name string, data []byte) (*Policy, error) {
	keys := []string{
		"version", "rulesets", "ignore", "networks", "services", "interfaces", "routes", "fail-on", "approved", "invariants", "strict",
		"assume", "count-new-approvals",
	}
	p := &parser{Document: yamlfile.New(name, data, "a policy", keys...)}
	root := p.Root()
	// A later version would have keys that are not known here, so the version goes first.
	p.Entries(root, func(key, value *yaml.Node) {
		if key.Value == "version" && p.Scalar(value) != version {
			p.Fail(value, "this fddiff reads version "+version+"; a later version needs a newer fddiff", fmt.Sprintf("unknown version %q", value.Value))
		}
	})
	top := p.Fields(root, keys...)
	p.Strict, p.CountNewApprovals, p.Assume = p.boolean(top["strict"]), p.boolean(top["count-new-approvals"]), p.answers(top["assume"])
	p.names("src", top["networks"])
	p.names("dport", top["services"])
	p.Ignore, p.Interfaces, p.Routes = p.globs(top["ignore"]), p.interfaces(top["interfaces"]), p.routes(top["routes"])
	p.EachWord(top["fail-on"], p.failOn)
	for _, n := range yamlfile.Items(top["rulesets"]) {
		p.Rulesets = append(p.Rulesets, p.ruleset(n))
	}
	for _, n := range yamlfile.Items(top["approved"]) {
		p.Approved = append(p.Approved, p.approval(n))
	}
	for _, n := range yamlfile.Items(top["invariants"]) {
		p.Invariants = append(p.Invariants, p.invariant(n))
	}
	if p.Fault != nil {
		return nil, p.Fault
	}
	return &p.Policy, nil
}

func (p *parser) names(field string, n *yaml.Node) {
	p.Entries(n, func(name, values *yaml.Node) {
		given := false
		p.EachWord(values, func(at *yaml.Node, value string) {
			given = true
			if err := p.Names.Add(field, name.Value, value); err != nil {
				p.Fail(at, "write the values as in "+field+"=…, or names from further up", err.Error())
			}
		})
		if !given {
			p.Fail(name, "give it a value, or remove it", "the name "+name.Value+" stands for nothing")
		}
	})
}

// boolean returns false for a value that is not given.
func (p *parser) boolean(n *yaml.Node) (value bool) {
	if n != nil && n.Decode(&value) != nil {
		p.Fail(n, "write true or false", fmt.Sprintf("bad value %q", n.Value))
	}
	return value
}

func (p *parser) kind(at *yaml.Node, kind string) diff.Kind {
	if !slices.Contains(diff.Kinds(), diff.Kind(kind)) {
		p.Fail(at, "the kinds are opened, closed, rewritten, refusal and effect", fmt.Sprintf("unknown kind %q", kind))
	}
	return diff.Kind(kind)
}

func (p *parser) failOn(at *yaml.Node, word string) {
	switch {
	case slices.Contains(Risks, Risk(word)):
		p.FailOnRisks = append(p.FailOnRisks, Risk(word))
	case slices.Contains(diff.Kinds(), diff.Kind(word)):
		p.FailOn = append(p.FailOn, diff.Kind(word))
	default:
		p.Fail(at, "the kinds are opened, closed, rewritten, refusal and effect; the risks are exposed, ssh-shut, default-accept and ipv6-forgotten",
			fmt.Sprintf("unknown kind %q", word))
	}
}

// answers reads terms such as unless=set:banned. Any other term would take packets from every invariant.
func (p *parser) answers(n *yaml.Node) string {
	var terms []string
	for _, item := range yamlfile.Items(n) {
		for term := range strings.FieldsSeq(p.Scalar(item)) {
			if terms = append(terms, term); !packetexpr.IsAnswer(term) {
				p.Fail(item, "write when=… or unless=…, as a report with --verbose or --regions has it", fmt.Sprintf("%q is no answer to a condition", term))
			}
		}
	}
	if terms == nil {
		return ""
	}
	return p.expression(&yaml.Node{Kind: yaml.ScalarNode, Value: strings.Join(terms, " "), Line: n.Line, Column: n.Column})
}

func (p *parser) globs(n *yaml.Node) (globs Globs) {
	for _, item := range yamlfile.Items(n) {
		pattern := strings.TrimPrefix(path.Clean(p.Scalar(item)), "/")
		if globs = append(globs, pattern); pattern == "." || strings.HasPrefix(pattern, "..") || !doublestar.ValidatePattern(pattern) {
			p.Fail(item, "write a path from the top of the repository, with * within a name and ** for folders", fmt.Sprintf("bad pattern %q", item.Value))
		}
	}
	return globs
}

// paths cleans paths, and keeps the ./ of those that are from a ruleset's folder.
func (p *parser) paths(n *yaml.Node) (paths []string) {
	for _, item := range yamlfile.Items(n) {
		given := p.Scalar(item)
		if given == "" || strings.ContainsAny(given, "*?") {
			p.Fail(item, "name one file, from the top of the repository or, after ./, from the ruleset's folder", fmt.Sprintf("bad path %q", given))
		} else if strings.HasPrefix(given+"/", "./") {
			paths = append(paths, given)
		} else {
			paths = append(paths, strings.TrimPrefix(path.Clean(given), "/"))
		}
	}
	return paths
}

// byInterface reads a list of networks for each interface.
func (p *parser) byInterface(n *yaml.Node, read func(at *yaml.Node, word string) []netip.Prefix) (all map[string][]netip.Prefix) {
	p.Entries(n, func(name, addresses *yaml.Node) {
		if plain := strings.TrimSuffix(name.Value, "*"); name.Value == "" || len(plain) > model.MaxInterfaceName || strings.ContainsAny(plain, "*+ \x00") {
			p.Fail(name, "a name has 1 to 15 characters, and may end in *", fmt.Sprintf("bad interface name %q", name.Value))
		}
		if all == nil {
			all = map[string][]netip.Prefix{}
		}
		all[name.Value] = nil
		p.EachWord(addresses, func(at *yaml.Node, word string) { all[name.Value] = append(all[name.Value], read(at, word)...) })
	})
	return all
}

func (p *parser) interfaces(n *yaml.Node) Interfaces {
	return p.byInterface(n, func(at *yaml.Node, word string) []netip.Prefix {
		address, ok := host.ParsePrefix(word)
		if !ok || address.Addr().Is4() && address.Bits() < 31 && address == address.Masked() {
			p.Fail(at, "write the host's own address, as ip address shows it: 192.0.2.1/24", fmt.Sprintf("%q is not an address of a host", word))
		}
		return []netip.Prefix{address}
	})
}

func (p *parser) routes(n *yaml.Node) Routes {
	return p.byInterface(n, func(at *yaml.Node, word string) []netip.Prefix {
		route, ok := host.ParsePrefix(word)
		if word == "default" {
			return []netip.Prefix{netip.PrefixFrom(netip.IPv4Unspecified(), 0), netip.PrefixFrom(netip.IPv6Unspecified(), 0)}
		} else if !ok {
			p.Fail(at, "write a network such as 198.51.100.0/24, or default", fmt.Sprintf("%q is not a route", word))
		}
		return []netip.Prefix{route}
	})
}

func (p *parser) ruleset(n *yaml.Node) Ruleset {
	f := p.Fields(n, "files", "host", "with", "format", "root", "sets", "vars", "interfaces", "routes")
	r := Ruleset{
		Files: p.globs(f["files"]), Host: p.Scalar(f["host"]), With: p.paths(f["with"]), Sets: p.paths(f["sets"]), Format: p.Scalar(f["format"]),
		Vars: map[string]string{}, Interfaces: p.interfaces(f["interfaces"]), Routes: p.routes(f["routes"]), Source: p.Source(n),
	}
	if len(r.Files) == 0 {
		p.Fail(n, "add files: with a path or a pattern", "this ruleset has no files")
	}
	if err := load.CheckFormat(r.Format); err != nil {
		p.Fail(f["format"], "leave it out to have it detected", err.Error())
	}
	if p.Scalar(f["root"]) == "/" {
		r.Root = "/"
	} else if roots := p.paths(f["root"]); len(roots) > 0 {
		r.Root = roots[0]
	}
	p.Entries(f["vars"], func(name, value *yaml.Node) {
		if r.Vars[name.Value] = p.Scalar(value); strings.Contains(r.Vars[name.Value], "\n") {
			p.Fail(value, "write it on one line", "the value of "+name.Value+" has several lines")
		}
	})
	return r
}

var idPattern = lazy.Regexp(`^[0-9a-f]{12}$`)

// IsID reports whether a word has the form of a finding's id.
func IsID(word string) bool { return idPattern().MatchString(word) }

func (p *parser) approval(n *yaml.Node) Approval {
	f := p.Fields(n, "id", "packets", "kind", "files", "reason", "expires")
	a := Approval{ID: p.Scalar(f["id"]), Files: p.globs(f["files"]), Reason: p.Scalar(f["reason"]), Source: p.Source(n)}
	switch {
	case (f["id"] == nil) == (f["packets"] == nil):
		p.Fail(n, "give id: for one finding, or packets: with a packet expression", "an approval has either an id or packets")
	case f["id"] == nil:
		a.Packets = p.expression(f["packets"])
	case !IsID(a.ID):
		p.Fail(f["id"], "an id is twelve hexadecimal digits, as fddiff check prints them", fmt.Sprintf("bad id %q", a.ID))
	}
	if f["kind"] != nil {
		a.Kind = p.kind(f["kind"], p.Scalar(f["kind"]))
	}
	if f["expires"] != nil {
		var err error
		if a.Expires, err = time.Parse(time.DateOnly, p.Scalar(f["expires"])); err != nil {
			p.Fail(f["expires"], "write the last day on which it counts, such as 2027-03-31", fmt.Sprintf("bad date %q", f["expires"].Value))
		}
	}
	if a.Reason == "" {
		p.Fail(n, "add reason: for whoever reads this later", "this approval has no reason")
	}
	return a
}

func (p *parser) invariant(n *yaml.Node) Invariant {
	f := p.Fields(n, "name", "never", "always", "connects", "strict", "files", "host")
	i := Invariant{Name: p.Scalar(f["name"]), Always: f["never"] == nil, Connects: f["connects"] != nil, Host: p.Scalar(f["host"]), Files: p.globs(f["files"]), Source: p.Source(n)}
	statements := slices.DeleteFunc([]*yaml.Node{f["never"], f["always"], f["connects"]}, func(n *yaml.Node) bool { return n == nil })
	switch {
	case len(statements) != 1:
		p.Fail(n, "give one of them, with a packet expression", "an invariant has either never or always or connects")
		return i
	case i.Name == "":
		p.Fail(n, "add name:", "this invariant has no name")
	case slices.ContainsFunc(p.Invariants, func(other Invariant) bool { return other.Name == i.Name }):
		p.Fail(f["name"], "choose another name", fmt.Sprintf("there is an invariant %q already", i.Name))
	}
	i.Strict = p.boolean(f["strict"])
	i.Text, i.Packets = strings.Join(strings.Fields(p.Scalar(statements[0])), " "), p.expression(statements[0])
	return i
}

// expression reads a packet expression that some packet fits.
func (p *parser) expression(n *yaml.Node) string {
	const advice = "write terms such as hook=input proto=tcp dport=22; names come from networks: and services:"
	expanded := p.Names.Expand(p.Scalar(n))
	e, err := packetexpr.Parse(expanded)
	if err != nil {
		p.Fail(n, advice, err.Error())
	} else if expanded == "" {
		p.Fail(n, advice, "the packet expression is empty")
	} else if space := packets.New(model.NewSetting(nil), e); space.And(space.Set(e), space.Set(model.Existing)) == fdd.Empty {
		p.Fail(n, "all terms must hold at once; ICMP has no ports, input has no oif, and a list is written dport=22,80", "no packet fits this")
	}
	return expanded
}

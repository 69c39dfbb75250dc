package policy

import (
	"fmt"
	"net/netip"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"go.yaml.in/yaml/v3"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/lazy"
	"github.com/fddiff/fddiff/internal/load"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/packets"
	"github.com/fddiff/fddiff/internal/text"
	"github.com/fddiff/fddiff/internal/vocab"
)

// version is that of the format. A file need not give it.
const version = "1"

type parser struct {
	document
	Policy
}

// Parse reads a policy file. An error is a *model.Error.
func Parse(name string, data []byte) (*Policy, error) {
	p := &parser{document: document{name: name, lines: append(text.Lines(data), "")}}
	root := p.root()
	// A later version would have keys that are not known here, so the version goes first.
	p.entries(root, func(key, value *yaml.Node) {
		if key.Value == "version" && p.scalar(value) != version {
			p.fail(value, "this fddiff reads version "+version+"; a later version needs a newer fddiff", fmt.Sprintf("unknown version %q", value.Value))
		}
	})
	top := p.fields(root, "version", "rulesets", "ignore", "networks", "services", "interfaces", "fail-on", "approved", "invariants")
	p.names("src", top["networks"])
	p.names("dport", top["services"])
	p.Ignore, p.Interfaces = p.globs(top["ignore"]), p.interfaces(top["interfaces"])
	p.eachWord(top["fail-on"], func(at *yaml.Node, kind string) { p.FailOn = append(p.FailOn, p.kind(at, kind)) })
	for _, n := range items(top["rulesets"]) {
		p.Rulesets = append(p.Rulesets, p.ruleset(n))
	}
	for _, n := range items(top["approved"]) {
		p.Approved = append(p.Approved, p.approval(n))
	}
	for _, n := range items(top["invariants"]) {
		p.Invariants = append(p.Invariants, p.invariant(n))
	}
	if p.fault != nil {
		return nil, p.fault
	}
	return &p.Policy, nil
}

func (p *parser) names(field string, n *yaml.Node) {
	p.entries(n, func(name, values *yaml.Node) {
		given := false
		p.eachWord(values, func(at *yaml.Node, value string) {
			given = true
			if err := p.Names.Add(field, name.Value, value); err != nil {
				p.fail(at, "write the values as in "+field+"=…, or names from further up", err.Error())
			}
		})
		if !given {
			p.fail(name, "give it a value, or remove it", "the name "+name.Value+" stands for nothing")
		}
	})
}

func (p *parser) kind(at *yaml.Node, kind string) diff.Kind {
	if !slices.Contains(diff.Kinds(), diff.Kind(kind)) {
		p.fail(at, "the kinds are opened, closed, rewritten, refusal and effect", fmt.Sprintf("unknown kind %q", kind))
	}
	return diff.Kind(kind)
}

func (p *parser) globs(n *yaml.Node) (globs Globs) {
	for _, item := range items(n) {
		pattern := strings.TrimPrefix(path.Clean(p.scalar(item)), "/")
		if globs = append(globs, pattern); pattern == "." || strings.HasPrefix(pattern, "..") || !doublestar.ValidatePattern(pattern) {
			p.fail(item, "write a path from the top of the repository, with * within a name and ** for folders", fmt.Sprintf("bad pattern %q", item.Value))
		}
	}
	return globs
}

// paths cleans paths, and keeps the ./ of those that are from a ruleset's folder.
func (p *parser) paths(n *yaml.Node) (paths []string) {
	for _, item := range items(n) {
		given := p.scalar(item)
		if given == "" || strings.ContainsAny(given, "*?") {
			p.fail(item, "name one file, from the top of the repository or, after ./, from the ruleset's folder", fmt.Sprintf("bad path %q", given))
		} else if strings.HasPrefix(given+"/", "./") {
			paths = append(paths, given)
		} else {
			paths = append(paths, strings.TrimPrefix(path.Clean(given), "/"))
		}
	}
	return paths
}

func (p *parser) interfaces(n *yaml.Node) (interfaces Interfaces) {
	p.entries(n, func(name, addresses *yaml.Node) {
		if plain := strings.TrimSuffix(name.Value, "*"); name.Value == "" || len(plain) > model.MaxInterfaceName || strings.ContainsAny(plain, "*+ \x00") {
			p.fail(name, "a name has 1 to 15 characters, and may end in *", fmt.Sprintf("bad interface name %q", name.Value))
		}
		if interfaces == nil {
			interfaces = Interfaces{}
		}
		interfaces[name.Value] = nil
		p.eachWord(addresses, func(at *yaml.Node, word string) {
			address, err := netip.ParsePrefix(word)
			if addr, errAddr := netip.ParseAddr(word); errAddr == nil {
				address, err = addr.Prefix(addr.BitLen())
			}
			if err != nil || address.Addr().Is4() && address.Bits() < 31 && address == address.Masked() {
				p.fail(at, "write the host's own address, as ip address shows it: 192.0.2.1/24", fmt.Sprintf("%q is not an address of a host", word))
			}
			interfaces[name.Value] = append(interfaces[name.Value], address)
		})
	})
	return interfaces
}

func (p *parser) ruleset(n *yaml.Node) Ruleset {
	f := p.fields(n, "files", "with", "format", "root", "sets", "vars", "interfaces")
	r := Ruleset{
		Files: p.globs(f["files"]), With: p.paths(f["with"]), Sets: p.paths(f["sets"]), Format: p.scalar(f["format"]),
		Vars: map[string]string{}, Interfaces: p.interfaces(f["interfaces"]), Source: p.source(n),
	}
	if len(r.Files) == 0 {
		p.fail(n, "add files: with a path or a pattern", "this ruleset has no files")
	}
	if err := load.CheckFormat(r.Format); err != nil {
		p.fail(f["format"], "leave it out to have it detected", err.Error())
	}
	if p.scalar(f["root"]) == "/" {
		r.Root = "/"
	} else if roots := p.paths(f["root"]); len(roots) > 0 {
		r.Root = roots[0]
	}
	p.entries(f["vars"], func(name, value *yaml.Node) {
		if r.Vars[name.Value] = p.scalar(value); strings.Contains(r.Vars[name.Value], "\n") {
			p.fail(value, "write it on one line", "the value of "+name.Value+" has several lines")
		}
	})
	return r
}

var idPattern = lazy.Regexp(`^[0-9a-f]{12}$`)

func (p *parser) approval(n *yaml.Node) Approval {
	f := p.fields(n, "id", "packets", "kind", "files", "reason")
	a := Approval{ID: p.scalar(f["id"]), Files: p.globs(f["files"]), Reason: p.scalar(f["reason"]), Source: p.source(n)}
	switch {
	case (f["id"] == nil) == (f["packets"] == nil):
		p.fail(n, "give id: for one finding, or packets: with a packet expression", "an approval has either an id or packets")
	case f["id"] == nil:
		a.Packets = p.expression(f["packets"])
	case !idPattern().MatchString(a.ID):
		p.fail(f["id"], "an id is twelve hexadecimal digits, as fddiff check prints them", fmt.Sprintf("bad id %q", a.ID))
	}
	if f["kind"] != nil {
		a.Kind = p.kind(f["kind"], p.scalar(f["kind"]))
	}
	if a.Reason == "" {
		p.fail(n, "add reason: for whoever reads this later", "this approval has no reason")
	}
	return a
}

func (p *parser) invariant(n *yaml.Node) Invariant {
	f := p.fields(n, "name", "never", "always", "strict", "files")
	i := Invariant{Name: p.scalar(f["name"]), Always: f["always"] != nil, Files: p.globs(f["files"]), Source: p.source(n)}
	statement := f[map[bool]string{true: "always", false: "never"}[i.Always]]
	switch {
	case (f["never"] == nil) == (f["always"] == nil):
		p.fail(n, "give one of them, with a packet expression", "an invariant has either never or always")
		return i
	case i.Name == "":
		p.fail(n, "add name:", "this invariant has no name")
	case slices.ContainsFunc(p.Invariants, func(other Invariant) bool { return other.Name == i.Name }):
		p.fail(f["name"], "choose another name", fmt.Sprintf("there is an invariant %q already", i.Name))
	}
	if strict := f["strict"]; strict != nil && strict.Decode(&i.Strict) != nil {
		p.fail(strict, "write true or false", fmt.Sprintf("bad value %q", strict.Value))
	}
	i.Text, i.Packets = strings.Join(strings.Fields(p.scalar(statement)), " "), p.expression(statement)
	return i
}

// expression reads a packet expression that some packet fits.
func (p *parser) expression(n *yaml.Node) string {
	const advice = "write terms such as hook=input proto=tcp dport=22; names come from networks: and services:"
	expanded := p.Names.Expand(p.scalar(n))
	e, err := vocab.Parse(expanded)
	if err != nil {
		p.fail(n, advice, err.Error())
	} else if expanded == "" {
		p.fail(n, advice, "the packet expression is empty")
	} else if space := packets.New(model.NewSetting(nil), e); space.And(space.Set(e), space.Set(model.Existing)) == fdd.Empty {
		p.fail(n, "all terms must hold at once; ICMP has no ports, input has no oif, and a list is written dport=22,80", "no packet fits this")
	}
	return expanded
}

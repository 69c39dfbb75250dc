package iptables

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// UFW holds the files that ufw loads when it starts.
type UFW struct {
	Before, User, After [len(model.Families)]model.File
	// Defaults is /etc/default/ufw, and Conf is ufw.conf.
	Defaults, Conf model.File
}

// frameName stands in reports for the rules that ufw adds by itself.
const frameName = "ufw-init"

type setting struct {
	value  string
	source model.Source
}

// packaged holds what the settings are when ufw is installed and enabled.
var packaged = map[string]setting{
	"ENABLED": {value: "yes"}, "IPV6": {value: "yes"},
	"DEFAULT_INPUT_POLICY": {value: "DROP"}, "DEFAULT_FORWARD_POLICY": {value: "DROP"}, "DEFAULT_OUTPUT_POLICY": {value: "ACCEPT"},
}

var assignment = lazy.Regexp(`^\s*(?:export\s+)?(\w+)=(?:"([^"$\x60\\]*)"|'([^']*)'|([\w./-]*))\s*(?:\s#.*)?$`)

// settings reads the files that ufw runs as shell code, as long as they only assign plain values.
func (u UFW) settings() (map[string]setting, *model.Error) {
	all := maps.Clone(packaged)
	if u.Defaults.Name != "" {
		all["IPV6"] = setting{}
	}
	if u.Conf.Name != "" {
		all["ENABLED"] = setting{}
	}
	for _, f := range []model.File{u.Defaults, u.Conf} {
		for _, source := range f.Sources() {
			if isBlankOrComment(source.Text) {
				continue
			}
			l := line{Source: source}
			parts := assignment().FindStringSubmatch(l.Text)
			if parts == nil {
				l.fail(word{}, "write NAME=\"value\", without variables or commands", "this is no plain setting of ufw")
				return nil, l.fault
			}
			name, value := parts[1], strings.Join(parts[2:], "")
			if all[name] = (setting{value, l.Source}); strings.HasSuffix(name, "_POLICY") && packaged[name].value != "" && !slices.Contains([]string{"ACCEPT", "DROP", "REJECT"}, value) {
				l.fail(word{offset: strings.Index(l.Text, "=") + 1}, "a policy is ACCEPT, DROP or REJECT", "bad policy %q", value)
				return nil, l.fault
			}
		}
	}
	return all, nil
}

func (s setting) isYes() bool { return s.value == "yes" || s.value == "YES" }

// ParseUFW returns what "ufw enable" loads into a kernel without rules. It follows ufw 0.36.
func ParseUFW(name string, u UFW, options Options) (*model.Ruleset, *model.Error) {
	settings, fault := u.settings()
	if fault != nil {
		return nil, fault
	}
	r, warnings := &model.Ruleset{Name: name}, &netfilter.Warnings{}
	for family := range uint64(len(model.Families)) {
		var s script
		switch {
		case !settings["ENABLED"].isYes():
		case family == model.IPv6 && !settings["IPV6"].isYes():
			s.add(settings["IPV6"].source, "*filter", ":INPUT DROP", ":FORWARD DROP", ":OUTPUT DROP", "-A INPUT -i lo -j ACCEPT", "-A OUTPUT -o lo -j ACCEPT", "COMMIT")
		case u.User[family].Name == "":
			continue
		default:
			if fault := s.start(u, family, settings); fault != nil {
				return nil, fault
			}
		}
		f := s.file(name, options)
		f.noFlush, f.changed = true, changedSets(f.lines)
		reader := f.read(family, true, warnings)
		if reader.fault != nil {
			return nil, s.restoreFault(reader.fault)
		}
		s.restore(reader.tables)
		for _, t := range reader.tables {
			for rule := range model.Rules(slices.Values(t.Chains)) {
				rule.Implicit = !slices.Contains([]string{u.Before[family].Name, u.After[family].Name, u.User[family].Name}, rule.Source.File)
			}
		}
		r.Families, r.Tables = append(r.Families, family), append(r.Tables, reader.tables...)
	}
	r.Warnings = warnings.List()
	return r, nil
}

// start writes down the calls of iptables-restore that ufw makes for one family.
func (s *script) start(u UFW, family uint64, settings map[string]setting) *model.Error {
	prefix := []string{"ufw-", "ufw6-"}[family]
	eachHook := func(write func(chain, hook string, policy setting)) {
		s.add(model.Source{}, "*filter")
		for _, chain := range []string{"INPUT", "OUTPUT", "FORWARD"} {
			write(chain, strings.ToLower(chain), settings["DEFAULT_"+chain+"_POLICY"])
		}
		s.add(model.Source{}, "COMMIT")
	}
	s.add(model.Source{}, "*filter", ":"+prefix+"logging-deny -", ":"+prefix+"logging-allow -", ":"+prefix+"user-limit -", ":"+prefix+"user-limit-accept -", "COMMIT")
	eachHook(func(chain, hook string, policy setting) {
		for _, part := range []string{"before-logging-", "before-", "after-", "after-logging-", "reject-", "track-"} {
			s.add(model.Source{}, ":"+prefix+part+hook+" -", "-A "+chain+" -j "+prefix+part+hook)
		}
		s.add(model.Source{}, ":"+prefix+"skip-to-policy-"+hook+" -", ":"+prefix+"user-"+hook+" -", ":"+prefix+"user-logging-"+hook+" -")
		s.add(policy.source, "-A "+prefix+"skip-to-policy-"+hook+" -j "+policy.value)
		if policy.value == "REJECT" {
			s.add(policy.source, "-A "+prefix+"reject-"+hook+" -j REJECT")
		}
		for _, protocol := range []string{"tcp", "udp"} {
			if policy.value == "ACCEPT" {
				s.add(policy.source, "-A "+prefix+"track-"+hook+" -p "+protocol+" -m conntrack --ctstate NEW -j ACCEPT")
			}
		}
	})
	for _, f := range []model.File{u.Before[family], u.After[family], u.User[family]} {
		if fault := s.include(f); fault != nil {
			return fault
		}
	}
	eachHook(func(chain, hook string, policy setting) {
		s.add(model.Source{}, "-A "+prefix+"before-"+hook+" -j "+prefix+"user-"+hook)
		s.add(policy.source, ":"+chain+" "+cmp.Or(map[string]string{"REJECT": "DROP"}[policy.value], policy.value))
	})
	return nil
}

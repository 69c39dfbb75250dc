package ufw

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// files holds what ufw loads when it starts.
type files struct {
	before, user, after [len(model.Families)]model.File
	// defaults is /etc/default/ufw, and conf is ufw.conf.
	defaults, conf model.File
}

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
func (u files) settings(marks *ledger.Ledger) (map[string]setting, *model.Error) {
	all := maps.Clone(packaged)
	if u.defaults.Name != "" {
		all["IPV6"] = setting{}
	}
	if u.conf.Name != "" {
		all["ENABLED"] = setting{}
	}
	for _, f := range []model.File{u.defaults, u.conf} {
		for _, source := range f.Sources() {
			if trimmed := strings.TrimLeft(source.Text, " \t"); trimmed == "" || trimmed[0] == '#' {
				marks.Inert(ledger.Line(source), ledger.Comment)
				continue
			}
			parts := assignment().FindStringSubmatch(source.Text)
			if parts == nil {
				return nil, source.Fault(0, "this is no plain setting of ufw", `write NAME="value", without variables or commands`)
			}
			name, value := parts[1], strings.Join(parts[2:], "")
			marks.Inert(ledger.Line(all[name].source), ledger.Replaced)
			account(marks, name, source)
			all[name] = setting{value, source}
			if strings.HasSuffix(name, "_POLICY") && packaged[name].value != "" && !slices.Contains([]string{"ACCEPT", "DROP", "REJECT"}, value) {
				message := fmt.Sprintf("bad policy %q", text.Valid(value))
				return nil, source.Fault(strings.Index(source.Text, "=")+1, message, "a policy is ACCEPT, DROP or REJECT")
			}
		}
	}
	return all, nil
}

// account marks the line of a setting. Those that load modules or change the kernel's settings stay unmarked, as do unknown ones.
func account(marks *ledger.Ledger, name string, at model.Source) {
	if _, isModelled := packaged[name]; isModelled {
		marks.Modelled(ledger.Line(at))
	} else if name == "LOGLEVEL" || name == "DEFAULT_APPLICATION_POLICY" {
		marks.Inert(ledger.Line(at), "it only tells the ufw command what to write into user.rules")
	}
	if comment := strings.Index(at.Text, " #"); comment >= 0 {
		marks.Inert(ledger.From(at, comment), ledger.Comment)
	}
}

func (s setting) isYes() bool { return s.value == "yes" || s.value == "YES" }

// enable returns what "ufw enable" loads into a kernel without rules. It follows ufw 0.36.
func (u files) enable(name string, options iptables.Options) (*model.Ruleset, *model.Error) {
	settings, fault := u.settings(options.Ledger)
	if fault != nil {
		return nil, fault
	}
	r, warnings := &model.Ruleset{Name: name}, &netfilter.Warnings{}
	for family := range uint64(len(model.Families)) {
		s := &iptables.Script{Frame: "ufw-init"}
		// The reader marks those that are loaded anew.
		for _, f := range []model.File{u.before[family], u.user[family], u.after[family]} {
			for _, at := range f.Sources() {
				options.Ledger.Inert(ledger.Line(at), "ufw is turned off for this family")
			}
		}
		switch {
		case !settings["ENABLED"].isYes():
		case family == model.IPv6 && !settings["IPV6"].isYes():
			s.Add(settings["IPV6"].source, "*filter", ":INPUT DROP", ":FORWARD DROP", ":OUTPUT DROP", "-A INPUT -i lo -j ACCEPT", "-A OUTPUT -o lo -j ACCEPT", "COMMIT")
		case u.user[family].Name == "":
			continue
		default:
			if fault := u.start(s, family, settings); fault != nil {
				return nil, fault
			}
		}
		tables, fault := s.LoadWithoutFlush(name, family, options, warnings)
		if fault != nil {
			return nil, fault
		}
		for _, t := range tables {
			for rule := range model.Rules(slices.Values(t.Chains)) {
				rule.Implicit = !slices.Contains([]string{u.before[family].Name, u.after[family].Name, u.user[family].Name}, rule.Source.File)
			}
		}
		r.Families, r.Tables = append(r.Families, family), append(r.Tables, tables...)
	}
	r.Warnings = warnings.List()
	return r, nil
}

// start writes down the calls of iptables-restore that ufw makes for one family.
func (u files) start(s *iptables.Script, family uint64, settings map[string]setting) *model.Error {
	prefix := []string{"ufw-", "ufw6-"}[family]
	eachHook := func(write func(chain, hook string, policy setting)) {
		s.Add(model.Source{}, "*filter")
		for _, chain := range []string{"INPUT", "OUTPUT", "FORWARD"} {
			write(chain, strings.ToLower(chain), settings["DEFAULT_"+chain+"_POLICY"])
		}
		s.Add(model.Source{}, "COMMIT")
	}
	s.Add(model.Source{}, "*filter", ":"+prefix+"logging-deny -", ":"+prefix+"logging-allow -", ":"+prefix+"user-limit -", ":"+prefix+"user-limit-accept -", "COMMIT")
	eachHook(func(chain, hook string, policy setting) {
		for _, part := range []string{"before-logging-", "before-", "after-", "after-logging-", "reject-", "track-"} {
			s.Add(model.Source{}, ":"+prefix+part+hook+" -", "-A "+chain+" -j "+prefix+part+hook)
		}
		s.Add(model.Source{}, ":"+prefix+"skip-to-policy-"+hook+" -", ":"+prefix+"user-"+hook+" -", ":"+prefix+"user-logging-"+hook+" -")
		s.Add(policy.source, "-A "+prefix+"skip-to-policy-"+hook+" -j "+policy.value)
		if policy.value == "REJECT" {
			s.Add(policy.source, "-A "+prefix+"reject-"+hook+" -j REJECT")
		}
		for _, protocol := range []string{"tcp", "udp"} {
			if policy.value == "ACCEPT" {
				s.Add(policy.source, "-A "+prefix+"track-"+hook+" -p "+protocol+" -m conntrack --ctstate NEW -j ACCEPT")
			}
		}
	})
	for _, f := range []model.File{u.before[family], u.after[family], u.user[family]} {
		if fault := s.Include(f); fault != nil {
			return fault
		}
	}
	eachHook(func(chain, hook string, policy setting) {
		s.Add(model.Source{}, "-A "+prefix+"before-"+hook+" -j "+prefix+"user-"+hook)
		s.Add(policy.source, ":"+chain+" "+cmp.Or(map[string]string{"REJECT": "DROP"}[policy.value], policy.value))
	})
	return nil
}

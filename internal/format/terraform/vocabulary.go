package terraform

import (
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// normal makes the names of providers, modules and arguments comparable, whichever separators they have.
func normal(name string) string {
	return "_" + strings.Map(func(r rune) rune {
		if strings.ContainsRune("-./:?= ", r) {
			return '_'
		}
		return r
	}, strings.ToLower(name)) + "_"
}

// isFirewallType judges a type of resource, or the source of a module, by its words. So it covers providers that are not known here.
func isFirewallType(name string) bool {
	name = normal(name)
	if scan.ContainsAny(name, "_web_application_firewall", "_resolver_firewall", "_logging_", "_flow_log") {
		return false
	}
	return scan.ContainsAny(name,
		"firewall", "security_group", "securitygroup", "secgroup", "security_rule", "security_list", "_nsg_", "_sg_", "_nacl_", "_fw_",
		"network_acl", "network_rule", "network_policy", "networkpolicy", "prefix_list", "_ip_group_", "_address_group_",
		"_network_manager_admin_rule", "_tailscale_acl_", "_security_policy_rule", "_compute_security_policy_", "_nsxt_policy_",
		"_ip_access_list", "_ip_allowlist", "_ip_restriction")
}

// isFirewallArgument reports whether an argument of any resource or module holds rules, or says which rules apply.
func isFirewallArgument(name string) bool {
	name = normal(name)
	if isLabel(name) || strings.HasSuffix(name, "_description_") || strings.HasSuffix(name, "_tags_") {
		return false
	}
	isAllowList := scan.ContainsAny(name, "_allow", "_authorized_", "whitelist", "_ingress_", "_egress_", "_access_", "_trusted_") &&
		scan.ContainsAny(name, "_cidr", "_ip_", "_ips_", "_networks_", "_ranges_", "_ports_")
	holdsRules := scan.ContainsAny(name, "_ingress_rules_", "_egress_rules_", "bound_acl_rules_", "_ip_rules_")
	return isAllowList || holdsRules || isFirewallType(name)
}

func isLabel(normalName string) bool {
	return strings.HasSuffix(normalName, "_name_prefix_") || normalName == "_security_group_name_" || normalName == "_firewall_name_"
}

// isBookkeeping reports whether an argument of a firewall cannot change what it does to packets.
func isBookkeeping(resourceType, name string) bool {
	switch name {
	case "tags":
		// DigitalOcean applies a firewall to the droplets that have its tags.
		return resourceType != "digitalocean_firewall"
	case "name", "name_prefix", "use_name_prefix", "display_name", "label", "labels", "description", "comment", "//",
		"tags_all", "freeform_tags", "defined_tags", "lifecycle", "depends_on", "timeouts", "provider", "providers",
		"location", "compartment_id", "revoke_rules_on_delete":
		return true
	}
	return false
}

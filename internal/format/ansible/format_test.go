package ansible

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
)

var repository = formattest.Repository{
	"roles/web/tasks/main.yml": `- name: Install
  apt: name=ufw
- name: Open
  ufw: rule=allow port={{ web.port }}
  tags: [one]
- when: is_public
  block:
    - ansible.posix.firewalld:
        source: "{{ item }}"
      loop: "{{ groups['admins'] }}"
    - debug: msg=hello
- shell: |
    ipset add friends {{ friend }}
- template: src={{ item }}.j2 dest=/etc/ferm/{{ item }}
  loop: [extra]
- template: src=site.j2 dest=/etc/nginx/site
- service: name=nftables state=started
- command: iptables -L
- set_fact:
    friend: "{{ office }}"
    other: 1
`,
	"group_vars/all.yml": `web:
  port: 80
  root: /srv
is_public: yes
office: 192.0.2.1
extra_port: 8080
title: Shop
firewall_allowed: [22]
secret_net: "{{ vault_net }}"
dns: 192.0.2.53
`,
	"group_vars/vault.yml": `$ANSIBLE_VAULT;1.1;AES256
3030
`,
	"roles/web/templates/extra.j2": `# Extra
proto tcp dport {{ extra_port }} saddr {{ secret_net }} ACCEPT;
`,
	"roles/gate/templates/nftables.conf.j2": `table inet filter {
	include "{{ input_rules }}"
}
`,
	"roles/gate/molecule/default/prepare.yml": "- ufw: rule=allow port=22\n",
	"roles/web/templates/site.j2":             "title {{ title }};",
	"roles/vpn/templates/wg0.conf.j2": `MTU = 1400
{% if nat %}
PostUp = iptables -A FORWARD -d {{ dns }} -j ACCEPT
{% endif %}
`,
	"site.yml": `- hosts: shops
  roles:
    - web
    - motd
- hosts: bastions
  roles:
    - {role: example.firewall, open: 22}
- hosts: printers
  roles: [cups]
`,
	"hosts": `[admins]
admin1
[printers]
printer1
`,
	"inventory.yml": `all:
  children:
    admins:
      hosts:
        admin2:
          office: 192.0.2.9
          rack: 1
`,
}

func TestEdits(t *testing.T) {
	// A line of 0 is for an edit that does not count.
	for _, c := range []struct {
		path, from, to string
		line           int
	}{
		{"roles/web/tasks/main.yml", "rule=allow", "rule=deny", 4},
		{"roles/web/tasks/main.yml", "when: is_public", "when: true", 6},
		{"roles/web/tasks/main.yml", "add friends", "del friends", 13},
		{"roles/web/tasks/main.yml", "started", "stopped", 17},
		{"roles/web/tasks/main.yml", "{{ office }}", "192.0.2.2", 20},
		{"roles/web/tasks/main.yml", "name: Open", "name: Let in", 0},
		{"roles/web/tasks/main.yml", "[one]", "[two]", 0},
		{"roles/web/tasks/main.yml", "name=ufw", "name=nftables", 0},
		{"roles/web/tasks/main.yml", "hello", "bye", 0},
		{"roles/web/tasks/main.yml", "-L", "-S", 0},
		{"roles/web/tasks/main.yml", "other: 1", "other: 2", 0},
		{"roles/web/tasks/main.yml", "ansible.posix.", "", 0},
		{"roles/web/tasks/main.yml", "rule=allow port={{ web.port }}", "{port: \"{{ web.port }}\", rule: allow}", 0},
		{"roles/gate/templates/nftables.conf.j2", "input_rules", "other_rules", 2},
		{"roles/gate/molecule/default/prepare.yml", "22", "23", 0},
		{"group_vars/all.yml", "port: 80", "port: 81", 2},
		{"group_vars/all.yml", "yes", "no", 4},
		{"group_vars/all.yml", "192.0.2.1", "192.0.2.2", 5},
		{"group_vars/all.yml", "8080", "8081", 6},
		{"group_vars/all.yml", "[22]", "[22, 23]", 8},
		{"group_vars/all.yml", ".53", ".54", 10},
		{"group_vars/all.yml", "/srv", "/var", 0},
		{"group_vars/all.yml", "Shop", "Store", 0},
		{"group_vars/all.yml", "yes", "true", 0},
		{"group_vars/vault.yml", "3030", "3031", 1},
		{"roles/web/templates/extra.j2", "tcp", "udp", 2},
		{"roles/web/templates/extra.j2", "Extra", "More", 0},
		{"roles/web/templates/site.j2", "title", "name", 0},
		{"roles/vpn/templates/wg0.conf.j2", "if nat", "if not nat", 2},
		{"roles/vpn/templates/wg0.conf.j2", "1400", "1300", 0},
		{"site.yml", "shops", "all", 1},
		{"site.yml", "bastions", "all", 5},
		{"site.yml", "22", "23", 7},
		{"site.yml", "motd", "ntp", 0},
		{"site.yml", "printers", "all", 0},
		{"hosts", "admin1", "admin3", 2},
		{"hosts", "printer1", "printer2", 0},
		{"inventory.yml", "admin2", "admin3", 5},
		{"inventory.yml", ".9", ".8", 6},
		{"inventory.yml", "rack: 1", "rack: 2", 0},
	} {
		repository.CheckEdit(t, Format{}, c.path, c.from, c.to, c.line)
	}
}

func TestLookAlikesAreNotClaimed(t *testing.T) {
	formattest.Repository{
		"README.md":   "- ufw: rule=allow",
		"list.yml":    "- name: firewall\n  port: 22",
		"ci.yml":      "jobs:\n  firewall_test: {}",
		"tasks/a.yml": "- firewalld_info: {zones: [a]}\n- apt: name=iptables",
	}.CheckUnclaimed(t, Format{})
}

func FuzzPassages(f *testing.F) { repository.Fuzz(f, Format{}) }

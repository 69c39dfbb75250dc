package embedded

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
)

var repository = formattest.Repository{
	"Dockerfile": `FROM debian:12
ENV PORT=80
ENV LANG=C
RUN apt-get install -y iptables curl && \
    iptables -A INPUT \
      --dport $PORT -j ACCEPT && \
    touch /done
`,
	"up.py": `NET = "192.0.2.0/24"
WAIT = 5
if public:
    run([
        "iptables",
        "-A", "web",
        "-s", NET,
    ])
    print("done")
`,
	"part.conf": `set friends {
  elements = { 192.0.2.1,
    192.0.2.2 }
}
# Web
tcp dport 22 accept
`,
	"web.pp": `class web ($port = 80, $root = '/srv') {
  package { 'nginx': }
  firewall { '100 web':
    dport => $port,
    jump  => accept,
  }
}
`,
	"web.sls": `nginx:
  pkg.installed
open:
  iptables.append:
    - dport: 80
`,
	"web.rb": `package 'nginx'
firewall_rule 'web' do
  port 80
end
`,
	"common.yaml": `ntp::server: a
nftables::in_ssh: true
`,
	"csf.conf": "# Ports\nTCP_IN = \"22\"\n",
	"router.yaml": `dhcp:
  lease: 12h
firewall:
  flows:
    - port: 2049
`,
	"stack.ts": `const size = 1;
group.addIngressRule(
  Peer.anyIpv4(),
  Port.tcp(22));
`,
	"site.yml": `content: |
*filter
-A INPUT -j DROP
COMMIT
`,
}

func TestEdits(t *testing.T) {
	// A line of 0 is for an edit that does not count.
	for _, c := range []struct {
		path, from, to string
		line           int
	}{
		{"Dockerfile", "80", "81", 2},
		{"Dockerfile", "ACCEPT", "DROP", 6},
		{"Dockerfile", ":12", ":13", 0},
		{"Dockerfile", "=C", "=D", 0},
		{"Dockerfile", "curl", "wget", 0},
		{"Dockerfile", "/done", "/ok", 0},
		{"up.py", "/24", "/25", 1},
		{"up.py", "public", "True", 3},
		{"up.py", "-s", "-d", 7},
		{"up.py", "= 5", "= 6", 0},
		{"up.py", "done", "ok", 0},
		{"part.conf", ".2.2", ".2.3", 3},
		{"part.conf", "22", "23", 6},
		{"part.conf", "Web", "SSH", 0},
		{"web.pp", "accept", "drop", 5},
		{"web.pp", "80", "81", 1},
		{"web.pp", "nginx", "apache", 0},
		{"web.sls", "80", "81", 5},
		{"web.sls", "nginx", "apache", 0},
		{"web.rb", "80", "81", 3},
		{"web.rb", "nginx", "apache", 0},
		{"common.yaml", "true", "false", 2},
		{"common.yaml", ": a", ": b", 0},
		{"csf.conf", "22", "23", 2},
		{"csf.conf", "Ports", "SSH", 0},
		{"router.yaml", "2049", "111", 5},
		{"router.yaml", "12h", "6h", 0},
		{"stack.ts", "22", "23", 4},
		{"stack.ts", "= 1", "= 2", 0},
		{"site.yml", "DROP", "ACCEPT", 3},
	} {
		repository.CheckEdit(t, Format{}, c.path, c.from, c.to, c.line)
	}
}

func TestLookAlikesAreNotClaimed(t *testing.T) {
	formattest.Repository{
		"README":   "iptables -F",
		"guide.md": "iptables -F",
		"up.sh":    "iptables -F",
		"up":       "#!/usr/bin/env bash\niptables -F",
		"a.yml":    "- name: ufw allow ssh",
		"a.bin":    "\x00\niptables -F",
	}.CheckUnclaimed(t, Format{})
}

func FuzzPassages(f *testing.F) { repository.Fuzz(f, Format{}) }

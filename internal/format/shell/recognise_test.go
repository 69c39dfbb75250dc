package shell_test

import (
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/shell"
)

func sniff(path, code string) format.Claim {
	return shell.Format{}.Sniff(format.NewFile(path, []byte(code)))
}

func TestHowMuchAScriptLooksLikeAFirewall(t *testing.T) {
	for want, all := range map[format.Likelihood][]string{
		format.Likely: {
			"iptables --policy INPUT DROP", "iptables --append web --protocol tcp", "iptables -t nat -A POSTROUTING -o eth0",
			"iptables -w 5 -D INPUT 1", "/sbin/ip6tables -F", "sudo iptables-legacy --flush", "$IPT -X", `"${iptables_cmd}" -N web`,
			"iptables \\\n  -A web \\\n  -p tcp", "$FW -A web -j DROP", "$FW -t nat -F PREROUTING", `f() { iptables "$@"; }`,
			"iptables-restore < x", "nft -f x", "$NFT add table t", "nft 'add rule t c drop'", "ipset add s 192.0.2.1",
			"run iptables -F", `sh -c "iptables -F"`, "probe && iptables -F", "echo 'a # b'; iptables -F",
			"{% if a %}iptables -F{% endif %}",
		},
		format.Possible: {
			"ufw allow 22", "ufw \\\n allow 22", "firewall-cmd --add-port=22/tcp", "uci set firewall.x=rule",
			"ebtables -A FORWARD -j DROP",
			"aws ec2 authorize-security-group-ingress --port 22", "cat > x <<END\niptables -A INPUT -j DROP\nEND",
			"echo 'iptables -F' >> /etc/rc.local", "sed -i s/1/2/ /etc/shorewall/rules", "systemctl stop firewalld",
		},
		format.Unlikely: {
			"# iptables -F", "true # iptables -F", `echo "run iptables -F to reset"`, `log_info "iptables -F failed"`, "ufw status",
			"apt-get install -f iptables nftables", "iptables -L -n", "nft list ruleset", "command -v iptables",
			"make -I include -j 4", "export PORT=1", "$SCRIPT $A", "$IPTV_PLAYER --fullscreen",
		},
	} {
		for _, code := range all {
			if got := sniff("x.sh", "#!/bin/sh\n"+code+"\n").Likelihood; got != want {
				t.Errorf("%s: got %d, want %d", code, got, want)
			}
		}
	}
}

func TestANULByteDoesNotHideAScript(t *testing.T) {
	if got := sniff("x.sh", "#!/bin/sh\n# \x00\niptables -P INPUT DROP\n").Likelihood; got != format.Likely {
		t.Errorf("got %d", got)
	}
}

func TestAScriptSaysWhyItIsNotRead(t *testing.T) {
	if got := sniff("x.sh", "sudo ufw allow 22\n").Unread; got != "the script runs ufw, which is not read" {
		t.Errorf("got %q", got)
	}
}

func TestTemplatesOfScriptsAreRecognised(t *testing.T) {
	for _, name := range []string{"x.sh.j2", "x.bash.erb", "x.sh.tpl", "x.sh.in"} {
		claim := sniff(name, "{{ header }}\niptables -F\n")
		if !(shell.Format{}).Wants(name) || claim.Evidence != format.ByStart || claim.Likelihood != format.Likely {
			t.Errorf("%s: got %+v", name, claim)
		}
	}
	if (shell.Format{}).Wants("index.html.j2") {
		t.Error("a page is wanted")
	}
}

func BenchmarkSniffUnrelated(b *testing.B) {
	data := []byte("#!/bin/sh\n" + strings.Repeat("export NAME=value\nif [ -d /opt/app ]; then cp app.conf /opt/app/ || exit 1; fi\n", 25))
	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		shell.Format{}.Sniff(format.NewFile("x.sh", data))
	}
}

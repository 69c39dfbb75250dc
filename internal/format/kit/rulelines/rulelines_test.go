package rulelines

import (
	"strings"
	"testing"
)

func TestLinesThatChangeAFirewall(t *testing.T) {
	for line := range strings.Lines(`iptables -A INPUT -p tcp --dport 22 -j ACCEPT
RUN /sbin/ip6tables -w -t nat --flush
PostUp = iptables -I FORWARD -i %i -j ACCEPT
subprocess.run(["iptables", "-t", "nat", "-F"])
ExecStart=/sbin/iptables-restore /etc/rules
cat rules | iptables-restore
iptables "$@"
$IPT -t nat -N web
"${fw}" -A web -s 192.0.2.1 -j other
echo "iptables -F" >> /etc/rc.local
apt-get install -y ufw && ufw --force enable
:INPUT DROP [0:0]
pf_enable="NO"
ipset -exist add banned 192.0.2.1
nft add rule inet t c drop
nft -f /etc/nftables.conf
ebtables -F
sudo ufw allow 22/tcp
firewall-cmd --permanent --add-port=80/tcp
pfctl -ef /etc/pf.conf
ipfw -q add allow ip from any to any
uci -q set firewall.web.dest_port=80
csf -a 192.0.2.1
lokkit --port=80:tcp
netsh advfirewall firewall add rule name=web
New-NetFirewallRule -LocalPort 80
aws ec2 authorize-security-group-ingress --port 22
gcloud compute firewall-rules create web
az network nsg rule create -n web
tcp dport { 22, 80 } accept
type filter hook input priority 0; policy drop;
access-list 101 permit tcp any any
 10 deny ip host 192.0.2.1 any`) {
		if !ChangesFirewall(line) {
			t.Errorf("missed %s", line)
		}
	}
}

func TestLinesThatDoNot(t *testing.T) {
	for line := range strings.Lines(`apt-get install -y iptables ufw nftables
iptables -t nat -L -n
iptables -nvL $CHAIN
$SCRIPT -F
iptables-save > rules
# iptables -F
// ufw allow 22
true # ufw allow 22
echo "run ufw allow 22 to get in"
echo "iptables -F failed" >&2
print("iptables -F failed")
command -v iptables-restore >/dev/null
nft list ruleset
nft -c -f rules.nft
ufw status
firewall-cmd --list-all
pfctl -nf pf.conf
ipset list
uci get firewall.web
make -j 4 -I include
curl -X PUT https://example.com
deny all;`) {
		if ChangesFirewall(line) {
			t.Errorf("took %s", line)
		}
	}
}

#!/bin/bash
WEB="80 443"
OFFICE=192.0.2.0/24
iptables -A INPUT -j DROP
iptables-restore <<EOF
*filter
:INPUT DROP [0:0]
:FORWARD DROP [0:0]
:OUTPUT ACCEPT [0:0]
:web - [0:0]
-A INPUT -s $OFFICE -j web
$(for port in $WEB; do echo "-A web -p tcp --dport $port -j ACCEPT"; done)
-A INPUT -p tcp --dport 22 \
   -j ACCEPT
COMMIT
EOF
cat <<-'END' | iptables-restore --noflush
	*filter
	-I web 2 -p tcp --dport 443 -m comment --comment "$no variable" -j DROP
	COMMIT
	END
{
    echo '*filter'
    printf -- '-A INPUT -s %s -j DROP\n' 2001:db8:bad::/48 2001:db8:dead::/48
    echo -n "-A INPUT -p udp "; echo "--dport 69 -j DROP"
    echo COMMIT
} | ip6tables-restore

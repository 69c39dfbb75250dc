#!/bin/sh
cd "$(dirname "$0")"
ipset destroy blocked 2>/dev/null
ipset -exist create blocked hash:net
ipset list admins >/dev/null 2>&1 || ipset create admins hash:ip,port
iptables -A INPUT -m set --match-set blocked src -j DROP
iptables -A INPUT -m set --match-set admins src,dst -j ACCEPT
iptables -A INPUT -p tcp --dport 22 -j REJECT --reject-with tcp-reset

# The set is filled after the rule is there, and swapped in.
ipset create fresh hash:net
while read -r net comment; do
    case $net in ''|\#*) continue ;; esac
    ipset add fresh "$net"
done < lists/blocked.txt
ipset swap fresh blocked
ipset destroy fresh
ipset restore <<EOF
add admins 192.0.2.5,tcp:22
add admins 192.0.2.6,tcp:22
EOF

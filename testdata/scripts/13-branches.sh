#!/bin/bash
# What it does depends on the host.
[ "$MODE" = off ] && exit 0
if [ "$ROLE" = web ]; then PORT=443; else PORT=25; iptables -A INPUT -p icmp -j ACCEPT; fi
iptables -A INPUT -p tcp --dport $PORT -j ACCEPT
iptables -A INPUT -s 192.0.2.0/24 -j RETURN
if [ -n "$STRICT" ]; then
    iptables -P INPUT DROP
    iptables -I INPUT 2 -s 192.0.2.1 -j DROP
    iptables -N extra
    iptables -A extra -p udp -j REJECT
fi
iptables -A FORWARD -j extra 2>/dev/null || iptables -A FORWARD -j DROP
[ "$ROLE" = web ] && iptables -D INPUT 1
ipset create some hash:ip
ipset add some 192.0.2.8
[ -z "$STRICT" ] && ipset add some 192.0.2.9
iptables -A OUTPUT -m set --match-set some dst -j DROP
nft add table ip t
nft add chain ip t out '{ type filter hook output priority 10; }'
case $ROLE in
    web) nft add rule ip t out tcp dport 25 drop ;;
    *) nft add chain ip t out '{ policy drop; }' ;;
esac
nft add rule ip t out tcp dport 1-100 accept

#!/bin/bash
# Safe to run twice, and it edits what it has made.
ensure() { iptables -C "$@" 2>/dev/null || iptables -A "$@"; }
iptables -N guard 2>/dev/null || iptables -F guard
iptables -A guard -p tcp --dport 1 -j LOG
iptables -N guard 2>/dev/null || iptables -F guard
iptables -nL gone >/dev/null 2>&1 && iptables -P FORWARD DROP
iptables -X gone 2>/dev/null
iptables -D INPUT -j guard 2>/dev/null
ensure INPUT -j guard
ensure guard -p tcp --dport 22 -j LOG
ensure guard --protocol tcp -m tcp --dport ssh --jump LOG
for i in 1 2 3; do iptables -A guard -s 192.0.2.9 -j DROP; done
while iptables -D guard -s 192.0.2.9/32 -j DROP 2>/dev/null; do :; done
iptables -A guard -s 192.0.2.1,192.0.2.2,192.0.2.3 -j DROP
iptables -D guard 3
iptables -R guard 2 -s 192.0.2.0/28 -j REJECT
iptables -I guard 2 -s 192.0.2.4 -j RETURN
iptables -I guard 5 -p udp -j DROP
iptables -X guard 2>/dev/null
iptables -E guard renamed
iptables -I renamed -p icmp -g renamed2 2>/dev/null || iptables -N renamed2
iptables -A renamed2 -j DROP

#!/bin/bash
DIR=$(dirname "$(readlink -f "$0")")
for net in $(grep -Ev '^\s*(#|$)' "$DIR/lists/blocked.txt" | awk '{print $1}' | sort -u); do
    iptables -A FORWARD -s "$net" -j DROP
done
sed -e 's/#.*//;/^$/d' "$DIR/lists/services.csv" | while IFS=, read -r name proto port; do
    iptables -A INPUT -p "$proto" --dport "$port" -m comment --comment "$name" -j ACCEPT
done
mapfile -t ports < <(grep -v '^#' "$DIR/lists/services.csv" | cut -d, -f3)
iptables -A OUTPUT -p tcp -m multiport --dports "$(IFS=,; echo "${ports[*]}")" -j REJECT
echo 192.0.2.7,192.0.2.8 | tr ',' '\n' | xargs -I{} iptables -A INPUT -s {} -j ACCEPT
while read -r first last; do
    iptables -A INPUT -p udp --dport "$first:$last" -j ACCEPT
done <<< "5060 5061
10000 10100"
for n in $(seq 1 2 5); do iptables -A INPUT -i "tun$n" -j ACCEPT; done
iptables -P INPUT DROP

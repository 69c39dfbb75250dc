#!/usr/bin/env bash
set -euo pipefail
readonly -a TCP_PORTS=(22 80 443)
TRUSTED=(
    192.0.2.0/25      # the office
    198.51.100.9
)
TRUSTED+=(203.0.113.64/26)
declare -A FORWARDS=([8080]=192.0.2.10:80 [2222]=192.0.2.11:22)
FORWARDS[8443]=192.0.2.10:443
ipt=(iptables -w)

"${ipt[@]}" -P INPUT DROP
for port in "${TCP_PORTS[@]}"; do
    for net in "${TRUSTED[@]}"; do
        [[ $port == 22 && $net == 203.* ]] && continue
        "${ipt[@]}" -A INPUT -p tcp -s "$net" --dport "$port" -j ACCEPT
    done
done
for outer in "${!FORWARDS[@]}"; do
    inner=${FORWARDS[$outer]}
    iptables -t nat -A PREROUTING -p tcp --dport "$outer" -j DNAT --to "$inner"
    iptables -A FORWARD -p tcp -d "${inner%:*}" --dport "${inner##*:}" -j ACCEPT
done
for ((i = 0; i < ${#TRUSTED[@]}; i++)); do
    iptables -t mangle -A PREROUTING -s "${TRUSTED[i]}" -j MARK --set-mark $((i * 16 + 1))
done
for host in 192.0.2.{201..203}; do iptables -A FORWARD -s $host -j DROP; done
iptables -A FORWARD -j REJECT

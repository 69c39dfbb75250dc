#!/bin/bash
# Helpers that serve both families.
SSH_PORT=${SSH_PORT:-2222}
: "${LOG_DROPS:=yes}"

both() { iptables "$@"; ip6tables "$@"; }

function allow {
    local proto=$1 port=$2 from=${3-}
    shift 2
    if [ -z "$from" ]; then
        both -A INPUT -p "$proto" --dport "$port" -j ACCEPT
    elif [[ "$from" =~ ^[0-9]+\. ]]; then
        iptables -A INPUT -p "$proto" --dport "$port" ${from:+-s $from} -j ACCEPT
    else
        ip6tables -A INPUT -p "$proto" --dport "$port" -s "$1" -j ACCEPT
    fi
}

enabled() { case "${1,,}" in y|yes|true|1) return 0;; *) return 1;; esac; }

both -P INPUT DROP
allow tcp "$SSH_PORT" 192.0.2.0/24
allow tcp "$SSH_PORT" 2001:db8:1::/48
allow udp 123
ip6tables -A INPUT -p ipv6-icmp -j ACCEPT
if enabled "$LOG_DROPS"; then both -A INPUT -j LOG --log-prefix 'in: '; fi
enabled No || both -A OUTPUT -p tcp --dport 25 -j REJECT

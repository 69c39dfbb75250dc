#!/bin/sh
# Settings by zone, through eval.
ZONES="lan dmz"
lan_if=eth1 lan_tcp="22 53"
dmz_if=eth2 dmz_tcp=""
STATE="-m state --state NEW"
run() { echo "+ $*" >/dev/null; command "$@"; }

for zone in $ZONES; do
    eval "iface=\$${zone}_if; tcp=\$${zone}_tcp"
    run iptables -N "from_$zone"
    run iptables -A INPUT -i "$iface" -j "from_$zone"
    set -- $tcp
    until [ $# -eq 0 ]; do
        eval iptables -A "from_$zone" -p tcp --dport "$1" $STATE -j ACCEPT
        shift
    done
    [ -n "$tcp" -a "x$iface" != x ] || (iptables -A "from_$zone" -j LOG; exit 1) || iptables -A "from_$zone" -j DROP
done
n=0
while true; do
    n=$((n + 1))
    test "$n" -gt 3 && break
    iptables -A INPUT -s "203.0.113.$n" -j DROP
done
OLD_IFS=$IFS; IFS=:
pairs=tcp/25:udp/69
for pair in $pairs; do iptables -A FORWARD -p "${pair%/*}" --dport "${pair#*/}" -j DROP; done

#!/bin/bash
cd "$(dirname "$0")" || exit
iptables -P INPUT DROP

open() {
    local OPTIND option source=0.0.0.0/0 protocol=tcp
    while getopts :uvs: option; do
        case $option in
        u) protocol=udp ;;
        s) source=$OPTARG ;;
        :) source=192.0.2.99 ;;
        '?') protocol=sctp ;;
        esac
    done
    shift $((OPTIND - 1))
    iptables -A INPUT -s "$source" -p $protocol --dport "${1:-9}" -j ACCEPT
}
open 1
open -s 192.0.2.1 2
open -vus192.0.2.2 -- 3
open -x 4
open -u -s

declare -i port=10
port+=5
iptables -A INPUT -p tcp --dport $port -j ACCEPT
port=port*2
text() { local port=4; port+=0; iptables -A INPUT -p tcp --dport $port -j ACCEPT; }
text
iptables -A INPUT -p tcp --dport $port -j ACCEPT

list=$(mktemp)
echo 50 >"$list"
rm -f "$list"
[ -f "$list" ] && iptables -A INPUT -p tcp --dport 51 -j ACCEPT
echo 52 >>"$list"
[ -f "$list" ] && iptables -A INPUT -p tcp --dport "$(cat "$list")" -j ACCEPT
rm "$list"

# The last line of guests has no line end.
while read -r host; do iptables -A INPUT -s "$host" -p tcp --dport 60 -j ACCEPT; done <hosts/guests
cat hosts/guests | while read -r host; do iptables -A INPUT -s "$host" -p tcp --dport 61 -j ACCEPT; done
sed -e 's/#.*//' -e '/^$/d' hosts/guests | while read -r host; do iptables -A INPUT -s "$host" -p tcp --dport 62 -j ACCEPT; done
grep . hosts/guests | while read -r host; do iptables -A INPUT -s "$host" -p tcp --dport 63 -j ACCEPT; done
while read -r host || [ -n "$host" ]; do iptables -A INPUT -s "$host" -p tcp --dport 64 -j ACCEPT; done <hosts/guests
for name in $(ls hosts); do
    for host in $(cat "hosts/$name"); do iptables -A INPUT -s "$host" -p tcp --dport 65 -j ACCEPT; done
done

#!/bin/sh
# Variables at the top, one command on each line.
IPT=/usr/sbin/iptables
WAN="eth0"; LAN='eth1'
LAN_NET=192.0.2.0/24
ADMIN=198.51.100.7

$IPT -F
$IPT -X
$IPT -t nat -F
$IPT -Z
$IPT -P INPUT DROP
$IPT -P FORWARD DROP
$IPT -P OUTPUT ACCEPT

$IPT -A INPUT -i lo -j ACCEPT
$IPT -A INPUT -m conntrack --ctstate ESTABLISHED,RELATED -j ACCEPT   # replies
$IPT -A INPUT -p tcp -s $ADMIN --dport 22 \
     -m comment --comment "the admin's laptop" -j ACCEPT
${IPT} -w 5 -A INPUT ! -i ${WAN} -p icmp --icmp-type echo-request -j ACCEPT
$IPT -A INPUT -m limit --limit 5/min -j LOG --log-prefix "denied: " --log-level 7
$IPT -A FORWARD -i $LAN -o $WAN -s "$LAN_NET" -j ACCEPT
$IPT --table nat --append POSTROUTING -o $WAN -j MASQUERADE
$IPT -A PREROUTING -t nat -i $WAN -p tcp --dport 8080 -j DNAT --to-destination 192.0.2.10:80

#!/bin/sh
CLIENTS="198.51.100.16/28 198.51.100.64/28"
iptables -P INPUT DROP
for client in $CLIENTS; do
	iptables -A INPUT -s "$client" -p tcp --dport 5432 -j ACCEPT
done
if [ -e /etc/backup ]; then iptables -A INPUT -p tcp --dport 874 -j ACCEPT; fi

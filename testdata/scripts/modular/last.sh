iptables -A INPUT -s "$ADMIN" -p tcp --dport "$1" -j ACCEPT
iptables -A INPUT -j DROP
exit 0
iptables -F

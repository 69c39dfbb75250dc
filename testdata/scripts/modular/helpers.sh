open_port() {
    iptables -A INPUT -p "${2:-tcp}" --dport "$1" -j ACCEPT
}

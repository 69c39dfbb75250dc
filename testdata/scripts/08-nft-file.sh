#!/bin/sh -e
PORTS="80, 443"
iptables -P INPUT DROP
RULES=$(mktemp)
trap 'rm -f "$RULES"' EXIT
cat > "$RULES" <<EOF
flush ruleset
define admin = 192.0.2.1
table inet fw {
    chain input {
        type filter hook input priority filter; policy accept;
        tcp dport { $PORTS } accept
        ip saddr \$admin accept
EOF
for port in 23 445; do echo "tcp dport $port drop" >> "$RULES"; done
echo "}
}" >> "$RULES"
nft -c -f "$RULES"
nft -f "$RULES"
nft -f - <<'EOF'
define admin = 192.0.2.2
insert rule inet fw input ip saddr $admin drop
EOF

#!/bin/bash
NFT=nft
$NFT list table inet fw >/dev/null 2>&1 && $NFT delete table inet fw
$NFT add table inet fw
$NFT add chain inet fw input '{ type filter hook input priority 0; policy drop; }'
$NFT add set inet fw office { type ipv4_addr\; flags interval\; }
for net in 192.0.2.0/24 198.51.100.0/28; do
    $NFT add element inet fw office "{ $net }"
done
rule() { $NFT add rule inet fw input "$@"; }
rule ct state established,related accept
rule ip saddr @office tcp dport { 22, 5432 } accept
rule 'iifname "eth*"' udp dport 53 log prefix \"dns \" accept
$NFT insert rule inet fw input ip saddr 192.0.2.66 drop
if ! nft list chain inet fw output >/dev/null 2>&1; then
    nft "add chain inet fw output { type filter hook output priority 0; }; add rule inet fw output tcp dport 25 reject"
fi

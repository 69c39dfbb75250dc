version: 1
rulesets:
  - files: web/rules.v4
    with: ./rules.v6
    sets: ./ipset.conf
    interfaces:
      eth0: [192.0.2.1/24, "2001:db8::1/64"]
    routes:
      eth0: default
  - files: edge/nftables.conf
    format: nftables
    root: edge
    vars: {wan: eth0}
  - files: [db/firewall.sh, db/router.cfg, db/gateway.config]
ignore: [lab]
networks:
  admins: 198.51.100.0/28
services:
  web: [80, 443]
fail-on: [opened, rewritten]
approved:
  - id: "af77747dda02"
    kind: opened
    reason: the reporting servers need the database
  - packets: hook=input proto=tcp dport=web
    files: web/**
    reason: web servers are public
invariants:
  - name: no telnet
    never: hook=input proto=tcp dport=23 state=new
    files: [edge/**, db/firewall.sh]
  - name: admins keep SSH
    always: hook=input iif=eth0 proto=tcp src=admins dport=22 state=new
    strict: false
    files: web/**

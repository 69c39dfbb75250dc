version: 1
questions:
  - id: '2ea8cc91fc33'
    packets: 'iif=eth0 src!=203.0.113.0/24 dst=192.0.2.3 dport!=25'
    decision: drop
    reason: The mail server takes nothing but mail.
  - id: 'fc23ce7a094e'
    packets: 'iif=eth0 proto=udp src!=203.0.113.0/24 dst=192.0.2.3 dport=25'
    decision: drop
  - id: '2b8095caaf60'
    packets: 'iif=eth0 proto=tcp src=203.0.113.0/24 dst=192.0.2.3 dport=25'
    decision: as a.fdd

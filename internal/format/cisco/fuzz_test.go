package cisco_test

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

// FuzzCisco gives access lists to ruletest.CheckText.
func FuzzCisco(f *testing.F) {
	f.Add("10 permit tcp 192.0.2.1 0.0.255.6 neq www 22 host 192.0.2.2 range 1 5 established log;20 deny icmp any any echo dscp ef time-range t;no 10;interface Gi0/1; ip access-group a in")
	f.Add("ASA;name 192.0.2.9 w;object network o; range 192.0.2.1 192.0.2.3; nat (a,b) static w;object-group service s; service-object tcp source lt 9; group-object t;ACE permit object-group s object o any6 inactive;access-group a global")
	f.Add("banner motd ^C;x^C;object-group ip port p; 10 eq 22;NX; permit udp addrgroup n 192.0.2.0/24 portgroup p fragments;ipv6 access-list b; sequence 5 permit icmp ::/0 any 1 4;ip access-list resequence a 1 2")
	f.Fuzz(func(t *testing.T, lines string) { ruletest.CheckText(t, device(lines), "") })
}

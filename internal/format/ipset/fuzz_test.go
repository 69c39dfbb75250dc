package ipset_test

import (
	"testing"
	"testing/fstest"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

// FuzzSets gives ipsets to ruletest.CheckFolder.
func FuzzSets(f *testing.F) {
	f.Add("create a hash:net,port family inet timeout 5 comment\nadd a 192.0.2.0/24,udp:1-5 nomatch comment \"x y\"\nadd a 192.0.2.1-192.0.2.9,icmp:echo-request\ndel a 192.0.2.0/24,udp:1-5", "src,dst --return-nomatch")
	f.Add("-N b bitmap:ip,mac range 192.0.2.0/24\n-A b 192.0.2.1,0:1:2:3:4:5\ncreate c hash:ip netmask 24\nadd c [a-b.example]\ncreate a list:set\nadd a b\nadd a c before b\nrename c d\nswap b b", "src,src")
	f.Add("create a hash:net,iface family inet6\nadd a 2001:db8::/32,eth wildcard\ncreate b hash:ip,mark markmask 0xf0\nadd b 192.0.2.1,0x10 skbmark 1\nflush b\ndestroy b", "dst,src")
	f.Fuzz(func(t *testing.T, sets, options string) {
		ruletest.CheckFolder(t, "rules", fstest.MapFS{"rules": {Data: []byte(ruletest.Filter("-m set --match-set a " + options + " -j ACCEPT"))}, "sets": {Data: []byte(sets)}}, "sets")
	})
}

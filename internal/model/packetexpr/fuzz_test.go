package packetexpr_test

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

// FuzzExpression gives packet expressions to ruletest.CheckText.
func FuzzExpression(f *testing.F) {
	f.Add("hook=forward iif=eth* oif!=lo,%41 proto=tcp,17 src=192.0.2.0/24,198.51.100.1-198.51.100.9 dst!=0.0.0.1/0.0.255.1 dport=ssh,8-9 state=new flags=syn+ack")
	f.Add("family=ipv6 src=::1/::ff icmp=1/4,echo-request ttl=1-3 or mac=0:1:2:3:4:5 mark=2/6 frag=no except when=limit:rate=1/second unless=x")
	f.Add(`acl=a F1=1-3 flags!=syn/syn+rst or any`)
	f.Fuzz(func(t *testing.T, where string) {
		ruletest.CheckText(t, ruletest.Inet("limit rate 1/second accept"), where)
	})
}

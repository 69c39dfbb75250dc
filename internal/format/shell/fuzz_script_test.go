package shell_test

import (
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

// FuzzScript gives shell scripts to ruletest.CheckText.
func FuzzScript(f *testing.F) {
	f.Add(`a=(1 2); f() { local p=${1:-3}; OPEN $((p * 2)); }; for x in "${a[@]}" $(probe); do case $x in 1) f;; *) [ -n "$Y" ] && f $x || return;; esac; done`)
	f.Add("ipset -N s iphash; while read -r a b; do ipset add s $a; done <<END\n192.0.2.1 x\nEND\necho 1 2 | tr ' ' '\\n' | sort -u | sed s/1/3/ | cut -c1 | xargs -n1 OPEN; trap 'nft add table t' EXIT")
	f.Add(`declare -A m=([a]=1); printf -v p %d ${m[a]}; [[ $p =~ ^1 && -f /x ]] && eval "OPEN ${p/1/2}" > out; seq 3 | awk '{print $1}' | grep -v 2 | tee f; shift; set -- a; unset p`)
	f.Add("()0")
	f.Fuzz(func(t *testing.T, code string) {
		code = strings.ReplaceAll(code, "OPEN", "iptables -A INPUT -j ACCEPT -p tcp --dport")
		ruletest.CheckText(t, "#!/bin/bash\niptables -F; iptables -P INPUT DROP\n"+code+"\n", "")
	})
}

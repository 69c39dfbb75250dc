package ufw_test

import (
	"testing"
	"testing/fstest"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

// FuzzUFW gives a folder of ufw to ruletest.CheckFolder.
func FuzzUFW(f *testing.F) {
	f.Add("IPV6=yes\nDEFAULT_INPUT_POLICY=\"REJECT\" # a\nDEFAULT_FORWARD_POLICY='ACCEPT'\nMANAGE_BUILTINS=no\nLOGLEVEL=high\nENABLED=yes",
		"*nat\n-F\n:a -\n-A POSTROUTING -j MASQUERADE\nCOMMIT\n*filter\n:ufw-not-local - [0:0]\n-A ufw-before-input -j ufw-skip-to-policy-input\nCOMMIT", "-A ufw-user-input -p tcp -j ufw-logging-deny")
	f.Fuzz(func(t *testing.T, settings, before, user string) {
		ruletest.CheckFolder(t, "user.rules", fstest.MapFS{
			"default/ufw": {Data: []byte(settings)}, "ufw.conf": {Data: []byte(settings)}, "before.rules": {Data: []byte(before)},
			"user.rules": {Data: []byte("*filter\n:ufw-user-input - [0:0]\n" + user + "\nCOMMIT\n")},
		})
	})
}

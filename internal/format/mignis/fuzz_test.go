package mignis_test

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

// FuzzMignis gives configurations of Mignis to ruletest.CheckText.
func FuzzMignis(f *testing.F) {
	f.Add("ALIASES\nw 192.0.2.8\nFIREWALL\n(lan, local) [.] > wan:1-5 (tcp, udp)\nwan > [198.51.100.1:80] w:8080 tcp | -m limit\nlan <> local\nPOLICIES\n* // *\nCUSTOM\n-t nat -A OUTPUT -d w -j ACCEPT")
	f.Fuzz(func(t *testing.T, lines string) {
		ruletest.CheckText(t, "INTERFACES\nlan eth0 192.0.2.0/24\nwan eth1 0.0.0.0/0\n"+lines, "")
	})
}

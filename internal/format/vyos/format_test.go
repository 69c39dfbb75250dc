package vyos

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

const script = `#!/bin/vbash
PORT=22
SERVER=192.0.2.123
allow() {
  set firewall ipv4 name $1 rule 10 destination port $PORT
}
for zone in lan guest; do
  set firewall zone $zone default-action drop
done
set firewall group address-group admins description 'The admins'
set service ntp server $SERVER
`

const boot = `firewall {
    name WAN {
        default-action drop
        description "From outside"
    }
}
interfaces {
    ethernet eth0 {
        address 192.0.2.1/24
        firewall {
            in {
                name WAN
            }
        }
    }
}
`

func TestEdits(t *testing.T) {
	formattest.CheckEdits(t, Format{}, "firewall.sh", script, []formattest.Edit{
		{Name: "variable", Old: "22", New: "23", Line: 2},
		{Name: "loop", Old: "lan guest", New: "lan", Line: 7},
		{Name: "action", Old: "drop", New: "accept", Line: 8},
		{Name: "quotes", Old: "drop", New: "'drop'", Line: formattest.Silent},
		{Name: "description", Old: "The admins", New: "Staff", Line: formattest.Silent},
		{Name: "variable of a service", Old: "123", New: "124", Line: formattest.Silent},
	})
	formattest.CheckEdits(t, Format{}, "zones.sh", "#!/bin/vbash\nallow lan\nbackup daily\n", []formattest.Edit{
		{Name: "call of a function with rules", Old: "lan", New: "guest", Line: 2},
		{Name: "other call", Old: "daily", New: "weekly", Line: formattest.Silent},
	}, formattest.File("firewall.sh", script))
	formattest.CheckEdits(t, Format{}, "router.conf", boot, []formattest.Edit{
		{Name: "action", Old: "drop", New: "accept", Line: 3},
		{Name: "interface", Old: "eth0", New: "eth1", Line: 12},
		{Name: "description", Old: "outside", New: "afar", Line: formattest.Silent},
		{Name: "address", Old: "192.0.2.1", New: "192.0.2.2", Line: formattest.Silent},
	})
}

func TestEvidence(t *testing.T) {
	formattest.CheckEvidence(t, Format{}, []formattest.Sample{
		{Path: "commands.j2", Content: "set firewall name {{ name }} default-action drop\n", Evidence: format.ByStart},
		{Path: "fw.sh", Content: "#!/bin/sh\nset -e\n# the firewall of the host\niptables -P INPUT DROP\n"},
		{Path: "boot.sh", Content: "#!/bin/vbash\niptables -P INPUT DROP\n"},
		{Path: "junos.set", Content: "set firewall family inet filter a term b then accept\n"},
		{Path: "README.md", Content: boot},
	})
}

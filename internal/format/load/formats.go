package load

import (
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/ansible"
	"github.com/fddiff/fddiff/internal/format/calico"
	"github.com/fddiff/fddiff/internal/format/cilium"
	"github.com/fddiff/fddiff/internal/format/cisco"
	"github.com/fddiff/fddiff/internal/format/cloudformation"
	"github.com/fddiff/fddiff/internal/format/design"
	"github.com/fddiff/fddiff/internal/format/embedded"
	"github.com/fddiff/fddiff/internal/format/ferm"
	"github.com/fddiff/fddiff/internal/format/firewalld"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/juniper"
	"github.com/fddiff/fddiff/internal/format/kubernetes"
	"github.com/fddiff/fddiff/internal/format/mignis"
	"github.com/fddiff/fddiff/internal/format/mikrotik"
	"github.com/fddiff/fddiff/internal/format/nftables"
	"github.com/fddiff/fddiff/internal/format/nixos"
	"github.com/fddiff/fddiff/internal/format/pf"
	"github.com/fddiff/fddiff/internal/format/shell"
	"github.com/fddiff/fddiff/internal/format/shorewall"
	"github.com/fddiff/fddiff/internal/format/tailscale"
	"github.com/fddiff/fddiff/internal/format/terraform"
	"github.com/fddiff/fddiff/internal/format/uci"
	"github.com/fddiff/fddiff/internal/format/ufw"
	"github.com/fddiff/fddiff/internal/format/vyos"
)

// Formats lists every format. Among those with equal evidence for a file, the first gets it.
var Formats = []format.Format{
	ufw.Format{},
	fallback,
	iptables.Format{IPv6: true},
	terraform.Format{},
	nixos.Format{},
	tailscale.Format{},
	firewalld.Format{},
	shorewall.Format{},
	ferm.Format{},
	uci.Format{},
	mikrotik.Format{},
	vyos.Format{},
	juniper.Format{},
	pf.Format{},
	ansible.Format{},
	kubernetes.Format{},
	calico.Format{},
	cilium.Format{},
	cloudformation.Format{},
	shell.Format{},
	design.Format{},
	nftables.Format{},
	mignis.Format{},
	cisco.Format{},
	ipset.Format{},
	embedded.Format{},
}

// fallback gets a file that no format claims. It reads an empty file, and its errors say where any other goes wrong.
var fallback format.Reader = iptables.Format{}

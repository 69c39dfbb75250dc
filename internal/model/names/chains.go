package names

import "github.com/fddiff/fddiff/internal/base/lazy"

// DockerUser is the chain that Docker calls first from FORWARD, and leaves to the host's owner to fill.
const DockerUser = "DOCKER-USER"

var (
	banChain     = lazy.Regexp(`^(f2b-|fail2ban-|CROWDSEC_|sshguard$)`)
	runTimeChain = lazy.Regexp(`^(DOCKER($|-)|LIBVIRT_|KUBE-|cali-|CILIUM_|CNI-|NETAVARK[-_]|MINIUPNPD|ts-(input|forward))`)
	forwardChain = lazy.Regexp(`(?i)^(DOCKER|LIBVIRT_FW|CNI-|MINIUPNPD|NETAVARK_ISOLATION|KUBE-SERVICES)|forward`)
	outputChain  = lazy.Regexp(`(?i)^LIBVIRT_OUT|output`)
)

// IsRunTimeChain reports whether a program such as Docker or fail2ban fills or calls a chain of this name while the host runs.
func IsRunTimeChain(name string) bool { return IsBanChain(name) || runTimeChain().MatchString(name) }

// IsBanChain reports whether a program fills a chain of this name with rules that refuse packets, and with no others.
func IsBanChain(name string) bool { return banChain().MatchString(name) }

// HookOfChain returns the hook from which a program usually calls a run-time chain of the filter table.
func HookOfChain(name string) string {
	switch {
	case forwardChain().MatchString(name):
		return "forward"
	case outputChain().MatchString(name):
		return "output"
	}
	return "input"
}

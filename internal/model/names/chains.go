package names

import "github.com/fddiff/fddiff/internal/base/lazy"

var runTimeChain = lazy.Regexp(`^(DOCKER($|-)|f2b-|fail2ban-|LIBVIRT_|KUBE-|cali-|CILIUM_|CNI-|NETAVARK[-_]|CROWDSEC_|MINIUPNPD|sshguard$|ts-(input|forward))`)

// IsRunTimeChain reports whether a program such as Docker or fail2ban fills or calls a chain of this name while the host runs.
func IsRunTimeChain(name string) bool { return runTimeChain().MatchString(name) }

package shell

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

// These are the programs that are not interpreted, by what is known of them.
var (
	// harmless programs change no packet's fate, and are taken to succeed.
	harmless = strings.Fields(`logger mkdir touch chmod chown rm clear tput sync date
		log_daemon_msg log_end_msg log_begin_msg log_action_msg log_action_begin_msg log_action_end_msg log_progress_msg
		log_success_msg log_failure_msg log_warning_msg echo_success echo_failure success failure ebegin eend einfo`)
	// readers only print.
	readers = strings.Fields(`grep egrep fgrep awk sed cut tr sort uniq head tail wc cat ls basename dirname readlink realpath
		hostname uname id which type whereis dig host getent lsmod diff cmp pgrep expr seq printf`)

	// Like harmless programs and readers, these four kinds may name a firewall program without running it.
	moduleTools  = strings.Fields(`modprobe rmmod insmod depmod`)
	installers   = strings.Fields(`apt apt-get dpkg yum dnf rpm apk pacman zypper update-alternatives`)
	serviceTools = strings.Fields(`systemctl service rc-service update-rc.d chkconfig rc-update invoke-rc.d`)
	fileTools    = strings.Fields(`cp mv ln install tee mail wall`)

	// rivals change the firewall in ways of their own.
	rivals = strings.Fields(`ufw firewall-cmd firewall-offline-cmd ebtables ebtables-restore arptables arptables-restore
		shorewall shorewall6 ferm firehol netfilter-persistent fail2ban-client conntrack tc pfctl ipfw csf lokkit`)
	// networkTools decide which way packets take.
	networkTools = strings.Fields(`ip ifconfig route brctl bridge vconfig ifup ifdown ifreload netplan nmcli networkctl
		wg wg-quick ipsec ipvsadm ovs-vsctl ovs-ofctl bpftool`)
	// commonTools are so well known that a file which is not at hand will hardly define a function by that name.
	commonTools = strings.Fields(`sysctl ip ifconfig route ping curl wget kill killall`)
	// unrelatedTools do not affect traffic, even if they are run by a path.
	unrelatedTools = strings.Fields(`ping ping6 curl wget kill killall pkill pidof ps ss netstat nslookup stat find du df file jq yq
		tar gzip gunzip unzip zip xz rsync scp git patch dd mount umount rmdir chgrp chattr restorecon base64 md5sum sha256sum
		make cmake configure autogen.sh gcc g++ cc clang ld strip go cargo mvn gradlew pip pip3 npm gem snap brew
		openssl easyrsa easy-rsa pkitool build-ca build-key build-key-server build-dh clean-all certbot certutil keytool gpg ssh-keygen
		useradd usermod userdel groupadd adduser passwd chpasswd crontab sendmail`)
	// interpreters run the file that they are given first.
	interpreters = strings.Fields(`sh bash dash zsh ksh python python2 python3 perl ruby php node`)
)

func isAmong(program string, kinds ...[]string) bool {
	return slices.ContainsFunc(kinds, func(kind []string) bool { return slices.Contains(kind, program) })
}

// mayNameFirewall reports whether a program is known not to run a firewall command that its arguments name.
func mayNameFirewall(program string) bool {
	return isAmong(program, harmless, readers, moduleTools, installers, serviceTools, fileTools)
}

var (
	// firewallName fits the names of a firewall's programs, services and files.
	firewallName = lazy.Regexp(`(?i)(ip6?|nf|eb|arp)tables|netfilter|firewall|shorewall|firehol|rules\.v[46]|` +
		`(^|[^a-z])(ufw|fw[346]?|nft|ipsets?|ferm|csf|pf\.conf|ipfw)($|[^a-z])`)
	// networkFile fits the files that set up a host's interfaces and routes, or say who may connect.
	networkFile = lazy.Regexp(`/etc/(network/|netplan/|systemd/network/|sysconfig/network|NetworkManager/|iproute2/|` +
		`wireguard/|fail2ban/|hosts\.(allow|deny)|config/network|docker/daemon\.json)`)
	networkService = lazy.Regexp(`(?i)(^|[ /])(network(ing|manager)?|systemd-networkd|wg-quick|fail2ban)($|[ .@])`)
	networkModule  = lazy.Regexp(`(^| )(nf|nft|ip|ip6|ipt|ip6t|xt|ip6?table|ebt|br)_|\$|[^\x00-\x7f]`)
	// networkSetting fits a key of sysctl, or a file of the kernel, that is about the network.
	networkSetting = lazy.Regexp(`(^|[\s"'=/|^])net[./](ipv[46]|core|bridge|netfilter|nf_|mpls)|` +
		`^/proc/(sys/)?net/|^/sys/(class/net/|module/(nf|xt|ip))`)
)

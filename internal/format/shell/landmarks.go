package shell

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
)

// A landmark is a command whose place among the firewall commands matters: one that saves the rules, or that has a program load its own.
type landmark struct {
	aside model.Aside
	// after counts the firewall commands before it.
	after int
	// saves starts the names of the programs whose rules it saves. It is empty for a command that loads.
	saves string
}

// loadsOwnRules fits the commands that have Docker, libvirt and their like put their rules back.
var loadsOwnRules = lazy.Regexp(`^\S*(systemctl |service |invoke-rc\.d |/init\.d/).*` +
	`\b(docker|libvirtd|podman|kubelet|k3s|fail2ban|crowdsec|sshguard|tailscaled|miniupnpd)\b|virsh .*net-start|fail2ban-client re`)

var savesRules = lazy.Regexp(`(ip6?tables|nftables|netfilter-persistent|iptables-persistent) save\b`)

func (sh *shell) noteLandmark(command string) {
	if loadsOwnRules().MatchString(command) && servesRules().MatchString(command) {
		sh.addLandmark(command, "", "this has a program load its own rules, which the script's flush removes; those are not compared")
	} else if found := savesRules().FindStringSubmatch(command); found != nil {
		sh.noteSave(strings.NewReplacer("nftables", "nft", "netfilter-persistent", "ip", "iptables-persistent", "ip").Replace(found[1]), found[0])
	}
}

// noteSave is for rules that are saved to where a restart may load them from. A copy from before the first change is a backup.
func (sh *shell) noteSave(program, place string) {
	if len(sh.interim.commands) > 0 && isFirewallFile(place) {
		sh.addLandmark(place, strings.TrimSuffix(program, "-save"), "the rules are saved here, and the script goes on to change them; only what it leaves is compared")
	}
}

func (sh *shell) addLandmark(what, saves, reason string) {
	aside := model.Aside{Topic: "the place of a save or a restart", Key: sh.readable(what), Source: sh.at, Reason: reason, Minor: true}
	sh.interim.landmarks = append(sh.interim.landmarks, landmark{aside, len(sh.interim.commands), saves})
}

func (sh *shell) landmarkAsides() (asides []model.Aside) {
	flushes := func(c loadedCommand) bool {
		return flushesFilter(c.words[0], c.words[1:]) || slices.Contains(c.words, "-F") || strings.HasSuffix(c.words[0], "-restore")
	}
	for _, l := range sh.interim.landmarks {
		before, after := sh.interim.commands[:l.after], sh.interim.commands[l.after:]
		isMissed := func(c loadedCommand) bool {
			return strings.HasPrefix(c.words[0], l.saves) && (addsRules(c.words[0], c.words[1:]) || slices.Contains(c.words, "-P"))
		}
		switch {
		case l.saves != "" && slices.ContainsFunc(after, isMissed):
			asides = append(asides, l.aside)
		case l.saves == "" && !slices.ContainsFunc(after, flushes) && slices.ContainsFunc(before, flushes):
			// Before a flush, it brings back nothing that lasts.
			asides = append(asides, l.aside)
		}
	}
	return asides
}

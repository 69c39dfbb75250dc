// Package rulelines tells whether a line, in whatever language, seems to change a firewall. It reads no rule.
package rulelines

import (
	"regexp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

// Words has a piece of every line for which [ChangesFirewall] holds. It is short, since each word costs a pass over a file.
var Words = []string{
	"tables", "IPT", "-j", "--jump", "PUT", "FORWARD", "ipset", "IPSET", "nft", "NFT", "ufw", "irewall", "pfctl", "pf_", "ipfw",
	"csf", "lokkit", "security-group", "nsg ", "port ", "addr ", "ct state", "ifname", " hook ", "access-", "permit ", "deny ",
}

// longestLine bounds the work on one line. What is longer is data or minified code.
const longestLine = 4096

// ChangesFirewall reports whether a line seems to run a command that changes a firewall, or to be a rule.
// Installing such a program, listing its rules, and naming it in a comment or a message do not count.
func ChangesFirewall(line string) bool {
	line = strings.TrimSpace(line[:min(len(line), longestLine)])
	if !hasAny(line, Words) || IsComment(line) {
		return false
	}
	line, _, _ = strings.Cut(line, " # ")
	if message().MatchString(line) && !goesOn().MatchString(line) {
		return false
	}
	words := plainWords(line)
	if installs().MatchString(words) {
		words = installs().ReplaceAllString(words, " ")
	}
	return slices.ContainsFunc(signs, func(s sign) bool { return hasAny(words, s.words) && s.pattern().MatchString(words) })
}

// IsComment reports whether a line is a comment in one of the usual languages.
func IsComment(line string) bool {
	line = strings.TrimSpace(line)
	marks := []string{"#", "//", "/*", "* ", "; ", ";;", "! ", "-- ", "{#", "<!--", "REM ", "rem ", ":: "}
	if strings.HasPrefix(line, "! ") && hasAny(line, []string{" -", "$"}) {
		return false // A shell negates a command so.
	}
	return slices.ContainsFunc(marks, func(mark string) bool { return strings.HasPrefix(line, mark) })
}

func hasAny(line string, words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(line, word) })
}

// plainWords drops the punctuation that makes a list of a command, and leaves one space around each word.
func plainWords(line string) string {
	isGap := func(r rune) bool { return r <= ' ' || strings.ContainsRune("\"'`,[]()", r) }
	return " " + strings.Join(strings.FieldsFunc(line, isGap), " ") + " "
}

var (
	message = lazy.Regexp(`(?i)^(- )?@?(echo|printf?|println|puts|die|warn(ing)?|error|info|fail|msg|raise|throw|usage|write-\w+|` +
		`_?log\w*|(fmt|log|logger|logging|console)\.\w+)[ (:]`)
	// A message that is written to a file, or followed by another command, may be more than a message.
	goesOn   = lazy.Regexp(`(["'\s]>>?\s*[^&\s]|["']\s*(\||;|&&)\s*\S|^[^"']*(\||;|&&)\s*\S|\$\()`)
	installs = lazy.Regexp(` (apt|apt-get|aptitude|yum|dnf|apk|opkg|zypper|pacman|pkg|emerge|` +
		`which|command -v|update-alternatives) [^;&|]*`)
)

// A sign is a kind of line that changes a firewall. The words spare most lines the pattern.
type sign struct {
	words   []string
	pattern func() *regexp.Regexp
}

const (
	// before is what can stand before the name of a program, and options what can stand between it and its verb.
	before  = `[ /=;&|{@:$]`
	options = `\}? (-\S+ )*`
	xtables = `(ip6?|eb|arp)tables(-legacy|-nft)?`
	editing = `(-[AIDRPNXFE]|--(append|insert|delete|replace|policy|new-chain|new|delete-chain|flush|rename-chain))[ ;]`
	verdict = `(accept|drop|reject|jump|goto|return|masquerade|[sd]nat|redirect|tproxy|notrack|vmap|queue|set)[ ;]`
	builtIn = `(INPUT|OUTPUT|FORWARD|PREROUTING|POSTROUTING)`
)

var signs = []sign{
	{[]string{"tables"}, lazy.Regexp(before + xtables +
		`\}? ((-\S+|\$\S+|\{\{.*\}\}|\d+|filter|nat|mangle|raw|broute|security) )*` + editing)},
	{[]string{"tables"}, lazy.Regexp(before + xtables + `-(restore|apply)( -\S+)* (<|\S*[/$.{])|\| (sudo )?\S*` + xtables + `-restore `)},
	{[]string{"tables"}, lazy.Regexp(`(^ |[;&|] |sudo |then |do )(/\S*/)?` + xtables + `( -[^\sLS]+)* \$\{?[@*\w]+\}? `)},
	{[]string{"$"}, lazy.Regexp(`(?i)\$\{? ?((\w*_)?(ipt|ip6t)|\w*tables)\w*\}? (-[tw] (\S+ )?)*(?-i:` + editing + `)`)},
	{[]string{"-j", "--jump"}, lazy.Regexp(` ` + editing + `.*(-j ?|--jump )([A-Z$]|\{\{)|` +
		` -[AID] [\w-]+ (\S+ )*(-[sdpm]|--dport) (\S+ )+-j [a-z]|` +
		` (-j ?|--jump )(ACCEPT|DROP|REJECT|[SD]NAT|MASQUERADE|REDIRECT|TPROXY) `)},
	{[]string{"PUT", "FORWARD"}, lazy.Regexp(` (-[AIDP]|--append|--insert|--policy) ` + builtIn + ` |^ :` + builtIn + ` (ACCEPT|DROP) `)},
	{[]string{"ipset", "IPSET"}, lazy.Regexp(before + `(ipset|IPSET)` + options +
		`(create|add|del|destroy|flush|swap|rename|restore|-[NADXFWR])[ ;]`)},
	{[]string{"nft", "NFT"}, lazy.Regexp(before + `(nft|NFT)\}? ((-[^c\s]\S* )*(add|insert|replace|delete|destroy|flush|create) ` +
		`(rule|ruleset|table|chain|set|map|element|flowtable)|(-[^c\s]\S* )*(-f|--file) )`)},
	{[]string{"ufw"}, lazy.Regexp(before + `ufw` + options +
		`(allow|deny|reject|limit|delete|insert|prepend|route|default|enable|disable|reset)[ ;]`)},
	{[]string{"firewall-"}, lazy.Regexp(`firewall-(offline-)?cmd .*--(add-|remove-|set-|change-|new-|delete-|panic-o|passthrough)`)},
	{[]string{"pfctl"}, lazy.Regexp(before + `pfctl (\S+ )*(-[a-mo-z]*[edfFE] |-T ?(add|delete|replace|flush|load))`)},
	{[]string{"pf_", "irewall"}, lazy.Regexp(`^ (pf|firewall)_(enable|rules|type|script)=`)},
	{[]string{"ipfw"}, lazy.Regexp(before + `ipfw` + options + `(add|delete|flush|(table|nat) \S+ (add|delete|flush|create|config))[ ;]`)},
	{[]string{"firewall"}, lazy.Regexp(before + `uci` + options +
		`(set|add|add_list|del_list|del|delete|rename|reorder|import) firewall\b|` +
		`^ (set|add_list|del_list|delete) firewall\.`)},
	{[]string{"csf"}, lazy.Regexp(before +
		`csf (-(a|d|ar|dr|ta|td|tr|x|e|f)|--(add|deny|addrm|denyrm|tempallow|tempdeny|disable|enable)) `)},
	{[]string{"lokkit"}, lazy.Regexp(before + `lokkit` + options + `--?(p|s|port|service|enabled|disabled|trust|masq)\b`)},
	{[]string{"irewall"}, lazy.Regexp(`(?i)netsh(\.exe)? (adv)?firewall (firewall )?(add|set|delete|reset|import) |` +
		`\b(New|Set|Remove|Enable|Disable)-NetFirewall(Rule|Profile)|` +
		`compute firewall-rules (create|update|delete) `)},
	{[]string{"security-group"}, lazy.Regexp(` ((authorize|revoke)-security-group-(in|e)gress|modify-security-group-rules) `)},
	{[]string{"nsg "}, lazy.Regexp(` network nsg rule (create|update|delete) `)},
	{[]string{"port ", "addr ", "ct state", "ifname"}, lazy.Regexp(
		` ((tcp|udp|th|sctp) [sd]port|(ip6?|ether) [sd]addr|ct state|[io]ifname) (\S+ )+` + verdict)},
	{[]string{" hook "}, lazy.Regexp(` type (filter|nat|route) hook \w+ .*priority `)},
	{[]string{"access-"}, lazy.Regexp(`^ (- )?(no )?(access-list \S+ (\w+ )*(permit|deny) |` +
		`ip(v6)? access-list \w|ip access-group \S+ (in|out) )`)},
	{[]string{"permit ", "deny "}, lazy.Regexp(`^ (- )?(\d+ )?(permit|deny) (ip|ipv6|tcp|udp|icmp) (any|host|object|\d+\.|\w*:)`)},
}

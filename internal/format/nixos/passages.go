package nixos

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// shared starts each name that is not local to a file. It stands for the last words of an option's path.
const shared = "option "

var (
	reference = lazy.Regexp(`[A-Za-z_][\w'-]*(\.[A-Za-z_][\w'-]*)*`)
	// networkName fits the options that a firewall's rules could plausibly take a value from.
	networkName = lazy.Regexp(`(?i:(^|[^a-z])(ports?|ips?|ip[46]|ipv[46]|[wl]an|net)($|[^a-z])|` +
		`addr|cidr|subnet|interface|iface)|Ports?\b|I[Pp]s?\b`)
	portName   = lazy.Regexp(`(^|[_-])ports?$|Ports?$`)
	address    = lazy.Regexp(`^"(\d+\.\d+\.\d+\.\d+|[[:xdigit:]]+:[[:xdigit:]]*:[[:xdigit:]:]*)(/\d+)?"$`)
	opensPorts = lazy.Regexp(`^(open\w*(Firewall|Ports?)\w*|allowed(TCP|UDP)Port(Range)?s|trustedInterfaces)$`)
	dataFile   = lazy.Regexp(`\.\.?/[\w./-]+`)
)

// passages returns those of a file, in the order of their paths, since the order of options means nothing.
func passages(file *format.File) (all []format.Passage) {
	w := walker{file: file.Path, aliases: map[string]string{}}
	w.expression(parse(file), scope{})
	slices.SortStableFunc(w.values, func(a, b []format.Passage) int { return strings.Compare(a[0].Key, b[0].Key) })
	return slices.Concat(w.values...)
}

type walker struct {
	file string
	// values holds the passages of each binding.
	values [][]format.Passage
	// aliases maps a name such as cfg to the path that it stands for.
	aliases map[string]string
	guards  int
}

// A scope is what a binding takes from the expressions around it.
type scope struct {
	path []string
	// guard holds the name of the condition under which the binding applies.
	guard []string
	// local says that the path starts with a name that "let" has bound.
	local bool
	depth int
}

// expression visits the bindings within an expression.
func (w *walker) expression(tokens []scan.Token, in scope) {
	in.depth++
	if in.depth > scan.MaxDepth {
		return
	}
	for i := 0; i < len(tokens); i++ {
		switch t := tokens[i]; {
		case t.Text == "let":
			all, length := bindings(tokens[i+1:])
			for _, b := range all {
				w.let(b, in)
			}
			i += length
		case isCondition(t.Text) && i+1 < len(tokens):
			in.guard = w.guard(t, tokens[i+1], in)
		case t.IsBlock():
			all, _ := bindings(t.Inner)
			for _, b := range all {
				w.binding(b, in)
			}
		default:
			w.expression(t.Inner, in)
		}
	}
}

func isCondition(word string) bool {
	return word == "if" || strings.HasSuffix(word, "mkIf") || strings.HasSuffix(word, "optionalAttrs")
}

// guard adds a condition, which counts if a firewall option is under it, and returns its name.
func (w *walker) guard(keyword, condition scan.Token, in scope) []string {
	w.guards++
	name := []string{w.file + " guard " + strconv.Itoa(w.guards)}
	w.add(format.Passage{Line: keyword.Line, Key: "if", Defines: name}, []scan.Token{condition}, in)
	return name
}

func (w *walker) let(b binding, in scope) {
	if len(b.value) == 1 && len(b.value[0].Text) < longestName && strings.HasPrefix(b.value[0].Text, "config.") {
		w.aliases[b.names[0]] = b.value[0].Text
	}
	w.binding(b, scope{guard: in.guard, local: true, depth: in.depth})
}

func (w *walker) binding(b binding, in scope) {
	in.path = slices.Concat(in.path, b.names)
	last := in.path[len(in.path)-1]
	if last == "description" || last == "example" || last == "comment" {
		return
	}
	head := format.Passage{Line: b.line, Key: strings.Join(in.path, "."), Firewall: isFirewall(in.path)}
	isSet := len(b.value) == 1 && b.value[0].IsBlock()
	if isSet && in.depth < scan.MaxDepth {
		w.expression(b.value, in)
		return
	}
	hasBindings := slices.ContainsFunc(scan.Flat(b.value), func(t scan.Token) bool { return t.Text == "=" })
	if !hasBindings && scan.RunsNetfilter(scan.Join(b.value)) {
		head.Firewall = true
	}
	switch {
	case head.Firewall:
		if opensPorts().MatchString(last) && scan.Join(b.value) != "false" {
			head.Uses = []string{portsOf(in.path)}
		}
	case in.local:
		head.Defines = w.localNames(in.path)
	case !hasBindings:
		head.Defines = sharedNames(in.path, b.value)
	}
	if head.Firewall || head.Defines != nil {
		w.add(head, b.value, in)
	}
	// A function that "let" has bound may set firewall options, with names of its own.
	if !head.Firewall && hasBindings && (!in.local || mentionsFirewall(b.value)) {
		w.expression(b.value, in)
	}
}

func mentionsFirewall(value []scan.Token) bool {
	return scan.ContainsAny(scan.Join(value), "networking", "irewall", "Ports", "tables")
}

// isFirewall judges an option by its path, which may start with that of a container or of a host.
func isFirewall(path []string) bool {
	if path[0] == "options" {
		return false
	}
	for i, name := range path {
		next := scan.At(path, i+1)
		if name == "networking" && (next == "firewall" || next == "nftables" || next == "nat") || opensPorts().MatchString(name) {
			return true
		}
		// OpenSSH opens its ports unless it is told not to.
		if name == "services" && (next == "firewalld" || next == "ferm" || next == "openssh" && scan.At(path, i+2) == "ports") {
			return true
		}
	}
	return false
}

// portsOf names the ports of the service that an option belongs to, which openFirewall opens.
func portsOf(path []string) string {
	if path[0] == "config" {
		path = path[1:]
	}
	return shared + "ports of " + scan.At(path, 0) + "." + scan.At(path, 1)
}

// localNames returns what a binding within a "let" defines: the whole value, and one member or any member of it.
func (w *walker) localNames(path []string) []string {
	whole := w.file + " " + path[0]
	return []string{whole, whole + "." + scan.At(path, 1)}
}

// sharedNames returns the names by which other files may use an option, if it looks as if rules could.
func sharedNames(path []string, value []scan.Token) []string {
	if len(path) > 1 && path[len(path)-1] == "default" {
		path = path[:len(path)-1]
	}
	tail := strings.Join(path[max(len(path)-2, 0):], ".")
	isAddress := func(t scan.Token) bool { return address().MatchString(t.Text) }
	if !networkName().MatchString(tail) && !slices.ContainsFunc(scan.Flat(value), isAddress) {
		return nil
	}
	names := []string{shared + tail}
	if portName().MatchString(path[len(path)-1]) {
		names = append(names, portsOf(path))
	}
	return names
}

// add adds the passages of a value, with the names and the files that it uses.
func (w *walker) add(head format.Passage, value []scan.Token, in scope) {
	head.Uses = append(head.Uses, in.guard...)
	for _, t := range scan.Flat(value) {
		for _, code := range codeIn(t.Text) {
			for _, used := range reference().FindAllString(code, -1) {
				head.Uses = append(head.Uses, w.namesFor(used)...)
			}
			for _, file := range dataFile().FindAllString(code, -1) {
				head.Refs = append(head.Refs, format.Ref{Pattern: file})
			}
		}
	}
	w.values = append(w.values, scan.Passages(head, value))
}

// codeIn returns the pieces of a token that are code rather than text.
func codeIn(token string) (pieces []string) {
	if token[0] != '"' && token[0] != '\'' {
		return []string{token}
	}
	for _, piece := range strings.Split(token, "${")[1:] {
		pieces = append(pieces, piece[:strings.LastIndexByte(piece, '}')+1])
		if !strings.Contains(piece, "}") {
			pieces = append(pieces, piece)
		}
	}
	return pieces
}

// namesFor returns the names that a reference such as cfg.port may mean.
func (w *walker) namesFor(used string) []string {
	path := strings.Split(used, ".")
	whole := w.file + " " + path[0]
	if len(path) == 1 {
		return []string{whole, shared + used}
	}
	names := []string{whole + ".", whole + "." + path[1]}
	if alias, isAlias := w.aliases[path[0]]; isAlias {
		path = append(strings.Split(alias, "."), path[1:]...)
	}
	return append(names, shared+path[len(path)-1], shared+strings.Join(path[len(path)-2:], "."))
}

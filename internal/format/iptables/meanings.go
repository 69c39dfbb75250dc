package iptables

import (
	"encoding/hex"
	"slices"
	"strings"
)

// meaningOf returns a name that is the same for the spellings of a match that its own name tells apart. For most matches it is empty.
func meaningOf(m *extension) string {
	if !slices.Contains([]string{"time", "string", "geoip"}, m.name.text) || m.hasPlaceholder() {
		return ""
	}
	plain := &extension{name: m.name, spec: m.spec}
	for _, o := range m.options {
		if len(o.args) == 1 {
			var value word
			o.name, value.text = plainOption(o.name, o.args[0].text)
			o.args = []word{value}
		}
		plain.options = append(plain.options, o)
	}
	name, _ := spell("-m", plain)
	return name
}

func plainOption(name, value string) (string, string) {
	switch name {
	case "weekdays", "monthdays", "src-cc", "dst-cc", "source-country", "destination-country":
		return name, strings.Join(slices.Sorted(strings.SplitSeq(value, ",")), ",")
	case "timestart", "timestop":
		parts := append(strings.Split(value, ":"), "0")
		for i := range parts {
			parts[i] = strings.TrimLeft(parts[i], "0")
		}
		return name, strings.Join(parts[:min(len(parts), 3)], ":")
	case "string":
		return "hex-string", "|" + hex.EncodeToString([]byte(value)) + "|"
	case "hex-string":
		return name, asHex(value)
	}
	return name, value
}

// asHex returns a pattern such as "GET|20|/" all in hexadecimal. One with an escape stays as it is.
func asHex(pattern string) string {
	if strings.Contains(pattern, `\`) {
		return pattern
	}
	all := ""
	for i, part := range strings.Split(pattern, "|") {
		if i%2 == 0 {
			all += hex.EncodeToString([]byte(part))
		} else {
			all += strings.ToLower(strings.ReplaceAll(part, " ", ""))
		}
	}
	return "|" + all + "|"
}

package text

import "strings"

// Listed joins some items as a sentence does: "a, b and c".
func Listed(items []string) string {
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}

package shell

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

// Reports quote a script's lines, and name placeholders and conditions after their commands, with the values of variables in them.
// This file keeps secrets out of both.

var (
	secretName        = lazy.Regexp(`(?i)token|secret|passw|passphrase|credential|(^|_)(pass|key|apikey|auth)$`)
	literalAssignment = lazy.Regexp(`\w+=("[^"$` + "`" + `]*"|'[^']*'|[^\s;&|()"'$` + "`" + `]+)`)
)

// A secret is the value of a variable that is named like one, with the words that stand for it.
type secret struct {
	value, standIn string
}

// These keep everyday values such as "yes" from being taken for secrets, and bound the work on each name.
const (
	shortestSecret = 6
	maxSecrets     = 100
)

// secretIn returns the secret that a variable seems to hold.
func secretIn(name, value string) (secret, bool) {
	// The path of a key is no secret, and the script may need to find that file.
	if len(value) < shortestSecret || strings.HasPrefix(value, "/") || isOpaque(value) || !secretName().MatchString(name) {
		return secret{}, false
	}
	// The few digits keep two values apart, so that a change to one is still seen.
	return secret{value, name + "#" + digest(value)[:8]}, true
}

func (sh *shell) noteSecret(name, value string) {
	found, isSecret := secretIn(name, value)
	isKnown := slices.ContainsFunc(sh.secrets, func(s secret) bool { return s.value == value })
	if isSecret && !isKnown && len(sh.secrets) < maxSecrets {
		sh.secrets = append(sh.secrets, found)
	}
}

// withoutSecrets replaces the secrets that variables have held so far.
func (sh *shell) withoutSecrets(text string) string {
	for _, s := range sh.secrets {
		text = strings.ReplaceAll(text, s.value, s.standIn)
	}
	return text
}

// withoutAssignedSecrets replaces the secrets that a line of code assigns.
func withoutAssignedSecrets(line string) string {
	if !strings.Contains(line, "=") {
		return line
	}
	return literalAssignment().ReplaceAllStringFunc(line, func(assignment string) string {
		name, value, _ := strings.Cut(assignment, "=")
		if found, isSecret := secretIn(name, strings.Trim(value, `"'`)); isSecret {
			return name + "=" + found.standIn
		}
		return assignment
	})
}

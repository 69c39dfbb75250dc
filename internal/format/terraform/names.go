package terraform

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// A value such as local.web is defined and used under several names, so that a rule which
// uses local.web.port does not depend on local.web.size. An empty member stands for any.

// definition returns the names that a member of a value defines, or that the value does if its members are not known.
func definition(value, member string) []string { return []string{value, value + "." + member} }

// use returns the names on which a member of a value depends, or the whole value if the member is empty.
func use(value, member string) []string {
	if member == "" {
		return []string{value}
	}
	return []string{value + ".", value + "." + member}
}

// Inputs and outputs are matched by their names alone, as only the command line or another state may say whose they are.
const (
	input  = "input "
	output = "output "
)

var (
	reference = lazy.Regexp(`[A-Za-z_][\w-]*(\.[\w*-]+)+`)
	// indexed fits what follows the name of a resource in "aws_vpc.main[0].id".
	indexed = lazy.Regexp(`^ ?\[[^\[\]]*\] ?\.([\w-]+)`)
	// loaded fits the first argument of a function that reads a file.
	loaded = lazy.Regexp(`\b(?:file|templatefile) ?\( ?"([^"]+)"`)
)

// namesIn returns the names that an expression uses.
func namesIn(folder, expression string) (names []string) {
	for _, at := range reference().FindAllStringIndex(expression, -1) {
		words := strings.Split(expression[at[0]:at[1]], ".")
		words = slices.DeleteFunc(words, func(word string) bool { return word == "*" || word[0] >= '0' && word[0] <= '9' })
		if len(words) < 2 {
			continue
		}
		if words[0] != "var" && words[0] != "local" {
			after := expression[at[1]:min(at[1]+100, len(expression))]
			words = append(words, scan.At(indexed().FindStringSubmatch(after), 1))
		}
		names = append(names, namesFor(folder, words)...)
	}
	return names
}

func namesFor(folder string, words []string) []string {
	value, member := folder+" "+words[0]+"."+words[1], scan.At(words, 2)
	if at := slices.Index(words, "outputs"); at >= 0 {
		return use(output+scan.At(words, at+1), scan.At(words, at+2))
	}
	if at := slices.Index(words, "locals"); at >= 0 {
		// Terragrunt has read another file, as in local.env.locals.office.
		return use(input+scan.At(words, at+1), scan.At(words, at+2))
	}
	switch {
	case words[0] == "var":
		return append(use(value, member), use(input+words[1], member)...)
	case words[0] == "local":
		return use(value, member)
	case words[0] == "data":
		return []string{value + "." + member}
	case words[0] == "module" && isIdentifier(member):
		return use(output+member, "")
	case words[0] == "module":
		return append(use(output+member, scan.At(words, 3)), value)
	case isIdentifier(member):
		// No argument of a resource is in its identifier.
		return nil
	}
	return use(value, member)
}

func isIdentifier(member string) bool {
	last := member[strings.LastIndexByte(member, '_')+1:]
	return slices.Contains([]string{"id", "ids", "arn", "name", "link"}, last)
}

// filesIn returns the files that an expression reads.
func filesIn(expression string) (refs []format.Ref) {
	if !strings.Contains(expression, "file") {
		return nil
	}
	for _, match := range loaded().FindAllStringSubmatch(expression, -1) {
		pattern := strings.TrimPrefix(strings.TrimPrefix(match[1], "${path.module}/"), "${path.root}/")
		refs = append(refs, format.Ref{Pattern: pattern})
	}
	return refs
}

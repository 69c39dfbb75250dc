package shell

import (
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/expand"
)

// optionPlace is the hidden variable that tells how far getopts has come in a word such as -abc. It holds OPTIND and a position.
const optionPlace = "-getopts"

// getopts takes the next option. The script itself is taken to be given none, unless --var gives its arguments.
func (sh *shell) getopts(args []string) {
	if len(args) < 2 {
		sh.fail("write getopts LETTERS NAME", "getopts lacks an argument")
	}
	letters, name, words := args[0], args[1], args[2:]
	if len(words) == 0 {
		words = sh.lookUp("@").List
	}
	index, err := strconv.Atoi(sh.text("OPTIND"))
	if err != nil || index < 1 {
		index = 1
	}
	position := 1
	if place, _ := sh.choose(sh.frames[0][optionPlace]); strings.HasPrefix(place.Str, strconv.Itoa(index)+" ") {
		_, number, _ := strings.Cut(place.Str, " ")
		position, _ = strconv.Atoi(number)
	}
	word := ""
	if index <= len(words) {
		word = words[index-1]
	}
	origins := distinct(append(slices.Clone(sh.reads), sh.at))
	if word == "--" {
		index++
	}
	if word == "--" || !strings.HasPrefix(word, "-") || position >= len(word) {
		sh.assign("OPTIND", scalar(strconv.Itoa(index)), origins)
		sh.assign(name, scalar("?"), origins)
		sh.setCode("1")
		return
	}
	if isMark([]rune(word[position:])[0]) {
		sh.fail("give it a value with --var", "the option that getopts is given here is not known: "+word)
	}
	letter, rest := word[position:position+1], word[position+1:]
	var argument expand.Variable
	isSilent := strings.HasPrefix(letters, ":")
	switch {
	case letter == ":" || !strings.Contains(letters, letter):
		if isSilent {
			argument = scalar(letter)
		}
		letter = "?"
	case !strings.Contains(letters, letter+":"):
	case rest != "":
		argument, rest = scalar(rest), ""
	case index < len(words):
		argument = scalar(words[index])
		index++
	case isSilent:
		letter, argument = ":", scalar(letter)
	default:
		letter = "?"
	}
	position++
	if rest == "" {
		index, position = index+1, 1
	}
	sh.assign(name, scalar(letter), origins)
	sh.assign("OPTARG", argument, origins)
	sh.assign("OPTIND", scalar(strconv.Itoa(index)), origins)
	sh.assign(optionPlace, scalar(strconv.Itoa(index)+" "+strconv.Itoa(position)), nil)
	sh.setCode("0")
}

package shell

import (
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
)

// An attribute of a variable is kept as a hidden variable in the same frame, whose name starts with it.
type attribute string

const (
	integer  attribute = "-i "
	readOnly attribute = "-r "
	exported attribute = "-x "
	// exportedFunction is for the name of a function.
	exportedFunction attribute = "-f "
)

func (a attribute) of(name string) string { return string(a) + name }

// isExportMark reports whether a hidden variable tells that a variable or a function is exported.
func isExportMark(hidden string) bool {
	return strings.HasPrefix(hidden, string(exported)) || strings.HasPrefix(hidden, string(exportedFunction))
}

func (sh *shell) setAttribute(a attribute, name string, on bool) {
	value := ""
	if on {
		value = "on"
	}
	frame := sh.frameOf(name)
	frame[a.of(name)], _ = sh.with(frame[a.of(name)], scalar(value), nil)
}

// havingAttribute returns the live worlds in which a variable has one. A local variable is exported if the one that it hides is.
func (sh *shell) havingAttribute(a attribute, name string) worlds {
	frame := sh.frameOf(name)
	if a == exported || a == exportedFunction {
		frame = sh.frameOf(a.of(name))
	}
	return sh.where(frame[a.of(name)], func(value string) bool { return value != "" })
}

func (sh *shell) isInteger(name string) bool { return sh.narrow(sh.havingAttribute(integer, name)) }

// noteAttributes gives a variable those that the flags of a declaration ask for.
func (sh *shell) noteAttributes(name, flags string) {
	for _, a := range []attribute{integer, readOnly, exported} {
		if strings.Contains(flags, string(a[1])) {
			sh.setAttribute(a, name, a != exported || !strings.Contains(flags, "n"))
		}
	}
}

// noteAssignment is for one that the script has written. A variable that the environment gave stays in it.
func (sh *shell) noteAssignment(name string) {
	if sh.havingAttribute(readOnly, name) != fdd.Empty {
		sh.noteOption("readonly "+name, "the shell refuses to set the read-only variable "+name)
	}
	_, isGiven := sh.options.Vars[name]
	if isGiven {
		sh.setAttribute(exported, name, true)
	} else {
		sh.in(sh.hasOption(exportsAll), func() { sh.setAttribute(exported, name, true) })
	}
}

// givenByLogin has the variables that root's shell starts with.
var givenByLogin = map[string]string{"EUID": "0", "UID": "0", "USER": "root", "HOME": "/root", "PATH": "/usr/sbin:/usr/bin:/sbin:/bin"}

// keepEnvironment leaves what a new shell inherits: the variables and functions that are exported.
func (sh *shell) keepEnvironment() {
	visible, kept := map[string][]variable{}, map[string][]variable{}
	for _, frame := range sh.frames {
		maps.Copy(visible, frame)
	}
	for name, values := range visible {
		within := sh.havingAttribute(exported, name)
		if name == "PWD" || givenByLogin[name] != "" || isExportMark(name) {
			within = fdd.Full
		}
		for _, v := range values {
			if v.when = sh.And(v.when, within); v.when != fdd.Empty {
				kept[name] = append(kept[name], v)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(sh.functions)) {
		sh.define(name, function{when: sh.Minus(sh.live, sh.havingAttribute(exportedFunction, name))})
	}
	sh.frames = []map[string][]variable{kept}
}

// runWithEnvironment carries out the command of env or sudo, which may start with assignments. isKept tells what else it inherits.
func (sh *shell) runWithEnvironment(command []string, isKept func(name string) bool) {
	own := map[string][]variable{}
	for _, frame := range sh.frames {
		for hidden := range frame {
			if isExportMark(hidden) && !isKept(hidden[len(exported):]) {
				own[hidden] = nil
			}
		}
	}
	for ; len(command) > 0 && strings.Contains(command[0], "="); command = command[1:] {
		name, value, _ := strings.Cut(command[0], "=")
		own[name] = []variable{{scalar(value), fdd.Full, append(slices.Clone(sh.reads), sh.at)}}
		own[exported.of(name)] = []variable{{scalar("on"), fdd.Full, nil}}
	}
	sh.frames = append(sh.frames, own)
	sh.run(command)
	sh.frames = sh.frames[:len(sh.frames)-1]
}

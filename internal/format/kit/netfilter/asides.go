package netfilter

import (
	"strconv"

	"github.com/fddiff/fddiff/internal/model"
)

// SetSize returns the aside for the most elements that a set can hold. The model has no set that is full.
func SetSize(set, size string, at model.Source) model.Aside {
	return model.Aside{
		Topic: "the sizes of sets", Subject: set, Key: size, Source: at, Minor: true,
		Reason: "the size of this set changes, and what happens once a set is full is not modelled",
	}
}

// SetTimeout returns the aside for how long an element, or each of a set, lasts. The model has no clock.
func SetTimeout(subject, timeout string, at model.Source) model.Aside {
	return model.Aside{
		Topic: "the timeouts of sets", Subject: subject, Key: timeout, Source: at, Minor: true,
		Reason: "the timeout of this set or element changes, and when an element expires is not modelled",
	}
}

// SetMask returns the aside for the bits of an address that a set keeps. The model applies them only to the elements that it is shown.
func SetMask(set, mask string, at model.Source) model.Aside {
	return model.Aside{
		Topic: "the masks of sets", Subject: set, Key: mask, Source: at, Minor: true,
		Reason: "the mask of this set changes, so an address that is added at run time stands for another network",
	}
}

// SetEmptied returns the aside for whether a script empties a set before it fills it. The model starts with no sets.
func SetEmptied(set string, isEmptied bool, at model.Source) model.Aside {
	return model.Aside{
		Topic: "what stays of the host's earlier elements", Subject: set, Key: strconv.FormatBool(isEmptied), Source: at, Minor: true,
		Reason: "only one version empties this set, and the elements that it has on the host are not known",
	}
}

// Removal returns the aside for a command that takes away what the host may have had before. The model starts with no rules.
func Removal(what string, at model.Source) model.Aside {
	return model.Aside{
		Topic: "what stays of the host's earlier rules", Key: what, Source: at, Minor: true,
		Reason: "the versions flush or delete different parts of the rules that the host already has, and those are not known",
	}
}

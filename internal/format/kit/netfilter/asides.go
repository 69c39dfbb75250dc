package netfilter

import "github.com/fddiff/fddiff/internal/model"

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

package diff

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// chooseFamilies picks those that both rulesets speak for.
func (c *comparison) chooseFamilies() ([]uint64, error) {
	old, new := spokenFor(c.old, c.new), spokenFor(c.new, c.old)
	var families []uint64
	for family := range uint64(len(model.FamilyNames)) {
		switch inOld, inNew := slices.Contains(old, family), slices.Contains(new, family); {
		case family > model.IPv6 && !c.old.Has(family) && !c.new.Has(family):
		case inOld && inNew:
			families = append(families, family)
		case family == model.OtherFamily:
			c.leaveOut("other frames")
		case inOld || inNew:
			c.leaveOut(model.FamilyNames[family])
		}
	}
	if len(families) == 0 {
		return nil, fmt.Errorf("%s is for %s and %s is for %s, so they have no packet in common",
			c.old.Name, model.FamilyNames[old[0]], c.new.Name, model.FamilyNames[new[0]])
	}
	return families, nil
}

// spokenFor returns the families that r speaks for. Where that is open, it follows the other ruleset.
func spokenFor(r, other *model.Ruleset) []uint64 {
	switch {
	case len(r.Families)+len(other.Families) == 0:
		return []uint64{model.IPv4}
	case len(r.Families) == 0:
		return other.Families
	case !r.Guessed || len(other.Families) == 0:
		return r.Families
	case other.Guessed:
		return []uint64{max(r.Families[0], other.Families[0])} // IPv4 is only the default
	case !slices.Contains(other.Families, model.ARP):
		return other.Families
	case other.Has(model.IPv6) && !other.Has(model.IPv4):
		return []uint64{model.IPv6}
	}
	return r.Families
}

func (c *comparison) leaveOut(what string) {
	c.report.LeftOut = strings.TrimPrefix(c.report.LeftOut+", "+what, ", ")
	c.report.Warnings = append(c.report.Warnings, "the comparison leaves out "+what+", since only one of "+c.old.Name+" and "+c.new.Name+" speaks for that")
}

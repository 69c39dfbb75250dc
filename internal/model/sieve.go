package model

// A comparison runs an example for each finding. With thousands of findings in thousands of rules, that has to pass by most rules quickly.

// A mesh holds one thing that a packet needs in order to match a plain rule: a value of a field within a range.
type mesh struct {
	field Field // or NoField
	Range
}

// sieveOf returns a mesh for each rule of a long chain, and nil for a short chain. Several goroutines may call it.
func (s *Setting) sieveOf(c *Chain) []mesh {
	const long = 64
	if len(c.Rules) < long {
		return nil
	} else if known, isKnown := s.sieves.Load(c); isKnown {
		return known.([]mesh)
	}
	sieve := make([]mesh, len(c.Rules))
	for i, rule := range c.Rules {
		sieve[i] = meshOf(rule)
	}
	s.sieves.Store(c, sieve)
	return sieve
}

// meshOf picks the test that the fewest values pass.
func meshOf(rule *Rule) mesh {
	best, mostBits := mesh{field: NoField}, 0
	for i := 0; rule.plain && i < len(rule.Steps); i++ {
		if in, isIn := rule.Steps[i].(Test).Expr.(In); isIn && len(in.Ranges) == 1 {
			r := in.Ranges[0]
			if fixedBits := in.Field.Width() - r.Hi.Minus(r.Lo).Len(); fixedBits > mostBits {
				best, mostBits = mesh{in.Field, r}, fixedBits
			}
		}
	}
	return best
}

// nextRule returns the first index, from one on, of a rule that the packet may match. It may be the length of the chain.
func (in *interpreter) nextRule(sieve []mesh, from int) int {
	if sieve == nil {
		return from
	}
	written, values := in.Rewrite.Written(), &in.packet.Values
	for i := from; i < len(sieve); i++ {
		if m := &sieve[i]; m.field == NoField || written.Has(m.field) || m.Contains(values[m.field]) {
			return i
		}
	}
	return len(sieve)
}

package model

import (
	"slices"
	"strings"
)

// maxCalls bounds how deeply chains may call each other, because much of the engine recurses once for each level.
const maxCalls = 1000

// A BadJump is a rule that closes a loop of chains, or nests calls too deeply.
type BadJump struct {
	*Rule
	// Loop names the chains along the loop. It is empty if the calls are nested too deeply.
	Loop string
}

// Message says what is wrong.
func (j BadJump) Message() string {
	if j.Loop == "" {
		return "this leads more than 1000 levels deep"
	}
	return "chain loop: " + j.Loop
}

// FindBadJump returns the first bad jump in the chains, or nil.
func FindBadJump(chains []*Chain) *BadJump {
	const onPath = -1
	heights := map[*Chain]int{}
	var path []*Chain
	var visit func(c *Chain) *BadJump
	visit = func(c *Chain) *BadJump {
		heights[c], path = onPath, append(path, c)
		height := 1
		for _, rule := range c.Rules {
			switch {
			case rule.Target == nil:
				continue
			case heights[rule.Target] == onPath:
				return &BadJump{rule, loopOf(append(path[slices.Index(path, rule.Target):], rule.Target))}
			case len(path)+max(heights[rule.Target], 1) > maxCalls+1:
				return &BadJump{Rule: rule}
			case heights[rule.Target] == 0:
				if bad := visit(rule.Target); bad != nil {
					return bad
				}
			}
			height = max(height, heights[rule.Target]+1)
		}
		heights[c], path = height, path[:len(path)-1]
		return nil
	}
	for _, c := range chains {
		if heights[c] != 0 {
			continue
		} else if bad := visit(c); bad != nil {
			return bad
		}
	}
	return nil
}

func loopOf(chains []*Chain) string {
	var names []string
	for _, c := range chains {
		if !c.Anonymous {
			names = append(names, c.Name)
		}
	}
	return strings.Join(names, " → ")
}

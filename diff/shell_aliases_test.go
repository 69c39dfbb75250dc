package diff_test

import (
	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

// Only shell_test.go uses these names.
var (
	compareTexts = ruletest.CompareTexts
	kinds        = ruletest.Kinds
)

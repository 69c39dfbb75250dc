package rescue

import (
	"strings"
	"testing"
)

func TestAPanicThatIsPassedOnKeepsItsPlace(t *testing.T) {
	err := Do(func() error {
		defer func() { panic(recover()) }()
		return []error{}[len(t.Name())]
	})
	if err == nil || !strings.HasPrefix(err.Error(), "internal error at rescue/rescue_test.go:11: runtime error: index out of range") {
		t.Error(err)
	}
}

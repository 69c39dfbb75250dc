package review

import (
	"testing"
	"time"
)

func TestDates(t *testing.T) {
	now := time.Date(2026, 3, 15, 10, 0, 0, 0, time.FixedZone("", 3600))
	for text, want := range map[string]string{
		"2026-01-31":           "2026-01-30 23:00:00",
		"2026-01-31 14:00":     "2026-01-31 13:00:00",
		"2026-01-31T14:00:00Z": "2026-01-31 14:00:00",
		"2 weeks ago":          "2026-03-01 09:00:00",
		"1.month":              "2026-02-15 09:00:00",
		"3 hours ago":          "2026-03-15 06:00:00",
		"yesterday":            "2026-03-14 09:00:00",
	} {
		if got, err := ParseDate(text, now); err != nil || got.UTC().Format(time.DateTime) != want {
			t.Errorf("%s: got %v and %v, want %s", text, got, err, want)
		}
	}
}

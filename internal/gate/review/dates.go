package review

import (
	"fmt"
	"strconv"
	"time"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

var ago = lazy.Regexp(`^(\d{1,6})[ .]*(second|minute|hour|day|week|month|year)s?([ .]+ago)?$`)

// ParseDate reads the common forms of git's dates. git takes anything else for now, which would show nothing; this fails.
func ParseDate(text string, now time.Time) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02 15:04:05 -0700", time.DateTime, "2006-01-02T15:04:05", "2006-01-02 15:04", time.DateOnly} {
		if t, err := time.ParseInLocation(layout, text, now.Location()); err == nil {
			return t, nil
		}
	}
	if relative, ok := map[string]string{"yesterday": "1 day", "now": "0 days"}[text]; ok {
		text = relative
	}
	parts := ago().FindStringSubmatch(text)
	if parts == nil {
		return time.Time{}, fmt.Errorf("%q is no date; write 2026-03-31, \"2026-03-31 14:00\" or \"2 weeks ago\"", text)
	}
	n, _ := strconv.Atoi(parts[1])
	if unit, ok := map[string]time.Duration{"second": time.Second, "minute": time.Minute, "hour": time.Hour}[parts[2]]; ok {
		return now.Add(-time.Duration(n) * unit), nil
	}
	back := map[string][3]int{"day": {0, 0, 1}, "week": {0, 0, 7}, "month": {0, 1, 0}, "year": {1, 0, 0}}[parts[2]]
	return now.AddDate(-n*back[0], -n*back[1], -n*back[2]), nil
}

package report

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
)

// A listing is the text of one file, or of two versions side by side: the lines that changed or are named, and those around them.
type listing struct {
	Names []string
	Rows  []listingRow
}

// A listingRow has a cell for each file, or else tells of the lines that are left out.
type listingRow struct {
	Cells []listingCell
	Gap   string
}

type listingCell struct {
	// Number is 0 where only the other side has a line. ID is set if a card names the line.
	Number int
	ID     string
	// Change is "removed", "added" or empty.
	Change string
	Words  []listingWords
	text   string
}

// listingWords are some of a line. Changed marks those that the line beside it lacks.
type listingWords struct {
	Text    string
	Changed bool
}

const (
	contextLines = 2
	// maxChangedRows keeps a page small. Lines that a card names do not count.
	maxChangedRows = 5000
	maxLineLength  = 2000
)

// named returns the lines that the cards name, by file.
func (s *section) named() map[string]map[int]bool {
	named := map[string]map[int]bool{}
	s.eachPart(func(part *cardPart) {
		if named[part.at.file] == nil {
			named[part.at.file] = map[int]bool{}
		}
		named[part.at.file][part.at.line] = true
	})
	return named
}

func (s *section) eachPart(visit func(*cardPart)) {
	for _, c := range s.Cards {
		for _, row := range c.Rows {
			for i := range row.Parts {
				visit(&row.Parts[i])
			}
		}
	}
}

// pairFiles puts each old file beside the new one with its path or, failing that, its name or its position.
func pairFiles(c review.Comparison) (pairs [][]model.Text) {
	pathOf := func(f model.Text) string {
		file, _ := review.SplitName(f.Name, c.Old, c.New)
		return file
	}
	old := slices.Clone(c.OldTexts)
	for _, f := range c.NewTexts {
		pairs = append(pairs, []model.Text{{}, f})
	}
	for _, key := range []func(model.Text) string{pathOf, func(f model.Text) string { return path.Base(pathOf(f)) }, func(f model.Text) string { return fmt.Sprint(f.Name == c.Old.Name || f.Name == c.New.Name) }} {
		waiting := map[string][]int{}
		for i, pair := range pairs {
			if pair[0].Name == "" {
				waiting[key(pair[1])] = append(waiting[key(pair[1])], i)
			}
		}
		old = slices.DeleteFunc(old, func(f model.Text) bool {
			free := waiting[key(f)]
			if len(free) > 0 {
				pairs[free[0]][0], waiting[key(f)] = f, free[1:]
			}
			return len(free) > 0
		})
	}
	for _, f := range old {
		pairs = append(pairs, []model.Text{f, {}})
	}
	return pairs
}

// list adds a listing for each file or pair of files, and links the cards to their lines.
func (s *section) list(id string, groups [][]model.Text) {
	named, ids := s.named(), map[linePlace]string{}
	for _, files := range groups {
		// Of a file that may hold anything, such as a script's settings, only the lines that a card has anyway are shown.
		isForeign, context := slices.ContainsFunc(files, model.Text.IsForeign), contextLines
		if isForeign && !slices.ContainsFunc(files, func(f model.Text) bool { return named[f.Name] != nil }) {
			continue
		} else if isForeign {
			context = 0
		}
		rows := rowsOfFiles(files)
		shown, changed := make([]bool, len(rows)), 0
		for i, row := range rows {
			wanted := !isForeign && row.isChanged() && changed < maxChangedRows
			if wanted {
				changed++
			}
			for side := range row.Cells {
				if at := (linePlace{files[side].Name, row.Cells[side].Number}); at.line > 0 && named[at.file][at.line] && ids[at] == "" {
					ids[at] = fmt.Sprintf("%s-file%d-%d-line%d", id, len(s.Listings), side, at.line)
					row.Cells[side].ID, wanted = ids[at], true
				} else if isForeign {
					row.Cells[side].Number, row.Cells[side].text = 0, ""
				}
			}
			for k := max(i-context, 0); wanted && k <= min(i+context, len(rows)-1); k++ {
				shown[k] = true
			}
		}
		if slices.Contains(shown, true) {
			l := listing{Rows: withGaps(rows, shown)}
			for _, f := range files {
				l.Names = append(l.Names, map[bool]string{true: model.NoFile, false: f.Name}[f.Name == ""])
			}
			s.Listings = append(s.Listings, l)
		}
	}
	s.eachPart(func(part *cardPart) { part.Link = ids[part.at] })
}

func (r listingRow) isChanged() bool {
	return slices.ContainsFunc(r.Cells, func(c listingCell) bool { return c.Change != "" })
}

func rowsOfFiles(files []model.Text) (rows []listingRow) {
	if len(files) == 1 {
		for i, line := range files[0].Lines {
			rows = append(rows, listingRow{Cells: []listingCell{{Number: i + 1, text: line}}})
		}
		return rows
	}
	var numbers [2]int
	for _, r := range diffPieces(files[0].Lines, files[1].Lines) {
		for _, row := range r.sideBySide() {
			cells := make([]listingCell, 2)
			for side, lines := range row {
				for _, line := range lines {
					numbers[side]++
					if cells[side] = (listingCell{Number: numbers[side], text: line}); !r.kept {
						cells[side].Change = []string{"removed", "added"}[side]
					}
				}
			}
			rows = append(rows, listingRow{Cells: cells})
		}
	}
	return rows
}

func withGaps(rows []listingRow, shown []bool) (kept []listingRow) {
	for i := 0; i < len(rows); {
		start, changed := i, 0
		for ; i < len(rows) && !shown[i]; i++ {
			changed += map[bool]int{true: 1}[rows[i].isChanged()]
		}
		if changed > 0 {
			kept = append(kept, listingRow{Gap: fmt.Sprintf("%s not shown, of which %d changed", counted(i-start, "line"), changed)})
		} else if i > start {
			kept = append(kept, listingRow{Gap: counted(i-start, "line")})
		} else {
			rows[i].markWords()
			kept, i = append(kept, rows[i]), i+1
		}
	}
	return kept
}

// markWords fills in the words of each cell. Where two lines are much alike, those that differ are marked.
func (r listingRow) markWords() {
	for i := range r.Cells {
		cell := &r.Cells[i]
		if len(cell.text) > maxLineLength {
			cell.text = strings.ToValidUTF8(text.Valid(cell.text)[:maxLineLength], "") + " …"
		}
		cell.text = strings.ReplaceAll(cell.text, "\t", "    ")
		cell.Words = []listingWords{{Text: cell.text}}
	}
	if len(r.Cells) < 2 || r.Cells[0].Change == "" || r.Cells[1].Change == "" {
		return
	}
	var words [2][]listingWords
	shared := 0
	for _, run := range diffPieces(strings.SplitAfter(r.Cells[0].text, " "), strings.SplitAfter(r.Cells[1].text, " ")) {
		for side, own := range []string{strings.Join(run.old, ""), strings.Join(run.new, "")} {
			if own != "" {
				words[side] = append(words[side], listingWords{own, !run.kept})
			}
			shared += map[bool]int{true: len(own)}[run.kept]
		}
	}
	if 2*shared > len(r.Cells[0].text)+len(r.Cells[1].text) {
		r.Cells[0].Words, r.Cells[1].Words = words[0], words[1]
	}
}

package report

import (
	"fmt"
	"strings"

	"github.com/fddiff/fddiff/internal/analysis/drawing"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

type pictureView struct {
	ID    string
	Grids []gridView
	// IsTelling says that the marks are few enough to show a pattern. Otherwise the picture starts folded.
	IsTelling bool
}

type gridView struct {
	Title   string
	Columns []classView
	Rows    []gridRow
}

type gridRow struct {
	classView
	Cells []gridCell
}

// A classView has a few of its values, and more of them for whoever asks.
type classView struct {
	Short []string
	Long  string
}

// A gridCell has a mark for each kind.
type gridCell []mark

type mark struct {
	tally
	// Cards has the ids of those that it counts, with spaces between.
	Cards string
}

func cellOf(cards []card) (cell gridCell) {
	for _, t := range tallies(cards) {
		var ids []string
		for _, c := range cards {
			if c.Kind == t.Kind {
				ids = append(ids, c.ID)
			}
		}
		cell = append(cell, mark{t, strings.Join(ids, " ")})
	}
	return cell
}

// viewOfPicture takes one whose indices are those of the cards.
func viewOfPicture(p *drawing.Picture, cards []card, names packetexpr.Names) *pictureView {
	if p == nil {
		return nil
	}
	view := &pictureView{ID: cards[0].ID + "-picture"}
	marks := 0
	for i, grid := range []drawing.Grid{p.Services, p.Destinations} {
		g := gridView{Title: []string{"services", "destinations"}[i]}
		for _, column := range grid.Columns {
			g.Columns = append(g.Columns, viewOfClass(column, names))
		}
		for row, cells := range grid.Cells {
			own := gridRow{classView: viewOfClass(p.Sources[row], names)}
			for _, indices := range cells {
				var counted []card
				for _, index := range indices {
					counted = append(counted, cards[index])
				}
				own.Cells = append(own.Cells, cellOf(counted))
				if i == 0 {
					marks += len(own.Cells[len(own.Cells)-1])
				}
			}
			g.Rows = append(g.Rows, own)
		}
		view.Grids = append(view.Grids, g)
	}
	const mostMarks = 12
	view.IsTelling = 1 < marks && marks <= mostMarks
	return view
}

// plainer takes out the names of the fields, which the headings give.
var plainer = strings.NewReplacer("family=", "", "proto=", "", "src=", "", "dst=", "", "dport=", "port ",
	"proto!=", "except ", "src!=", "except ", "dst!=", "except ", "dport!=", "except port ")

func viewOfClass(c drawing.Class, names packetexpr.Names) classView {
	const mostLines, mostItems, mostLong = 2, 2, 600
	var view classView
	var lines []string
	for i, line := range c.Lines {
		if line = plainer.Replace(names.Abbreviate(line)); strings.HasPrefix(line, "except ") {
			line = "all " + line
		}
		items := strings.Split(line, ",")
		if lines = append(lines, strings.Join(items, ", ")); len(items) > mostItems+1 {
			items = append(items[:mostItems], fmt.Sprint("and ", len(items)-mostItems, " more"))
		}
		if i < mostLines {
			view.Short = append(view.Short, strings.Join(items, ", "))
		}
	}
	if len(lines) > mostLines {
		view.Short = append(view.Short, "and more")
	}
	if view.Long = strings.Join(lines, "; "); len(view.Long) > mostLong || c.HasMore {
		view.Long = view.Long[:min(len(view.Long), mostLong)] + " …"
	}
	return view
}

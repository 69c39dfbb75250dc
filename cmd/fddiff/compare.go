package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/fddiff/fddiff/internal/base/atomicfile"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/output/report"
)

type compareFlags struct {
	filterFlags
	lengthFlags
	questions, answers string
}

func (a *app) compareCommand() *cobra.Command {
	var f compareFlags
	cmd := &cobra.Command{
		Use:   "compare A B [C...]",
		Short: "Show where independent designs disagree",
		Long: `Show the packets on which independent designs of one firewall disagree, with
each one's verdict and deciding line. They may be in different languages.

--questions writes a file with one decision to make for each dispute. Once that
is filled in, --resolve tells which designs are wrong, and where.

Exit status: 0 no dispute, 1 disputes or wrong designs, 2 trouble.`,
		Example: `  fddiff compare a.fdd b.fdd c.nft
  fddiff compare router.cfg rules.v4 --acl outside_in --hook forward --where state=new
  fddiff compare a.fdd b.fdd c.nft --questions answers.yaml
  fddiff compare a.fdd b.fdd c.nft --resolve answers.yaml`,
		Annotations: formats("text", "json", "markdown", "html", "dot"),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 {
				return errors.New("name two designs or more, as in: fddiff compare a.fdd b.fdd c.nft")
			}
			return a.compare(args, f)
		},
	}
	f.filterFlags.add(cmd)
	f.lengthFlags.add(cmd)
	a.addStrict(cmd)
	flags := cmd.Flags()
	flags.Lookup("ignore").Usage = "leave out these `KINDS` of difference: refusal, rewritten"
	flags.Lookup("top").Usage, flags.Lookup("all").Usage = "show at most `N` disputes", "show every dispute"
	flags.StringVar(&f.questions, "questions", "", "write the open questions to a new `FILE`, or to standard output for -")
	flags.StringVar(&f.answers, "resolve", "", "judge the designs by the answers in `FILE`")
	return cmd
}

func (a *app) compare(operands []string, f compareFlags) error {
	top, err := f.limit()
	if err != nil {
		return err
	}
	resolver := a.resolver()
	defer resolver.Close()
	contest, err := review.Compete(resolver, operands, f.answers, f.options(a.choice), a.extras())
	if err != nil {
		return err
	}
	contest.Strict = a.strict
	result := report.Contest{Contest: contest}
	a.warnAll(result.Warnings)
	if result.Found() {
		a.status = somethingFound
	}
	options := report.TextOptions{Top: top, Names: resolver.Policy.Names}
	if f.questions == "-" {
		return result.WriteQuestions(a.stdout, options)
	} else if f.questions != "" {
		if err := a.writeQuestions(f.questions, result, options); err != nil {
			return err
		}
	}
	return a.write(result, options, map[string]writer{"markdown": result.WriteMarkdown, "html": result.WriteHTML, "dot": result.WriteDOT})
}

// writeQuestions never writes over a file, which may hold someone's answers.
func (a *app) writeQuestions(name string, result report.Contest, options report.TextOptions) error {
	path := name
	if !filepath.IsAbs(name) {
		path = filepath.Join(a.dir, name)
	}
	var questions bytes.Buffer
	err := result.WriteQuestions(&questions, options)
	if err == nil {
		err = atomicfile.Create(path, questions.Bytes(), 0o666)
	}
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already, and may hold answers; name another file, or delete it", name)
	}
	return err
}

- id: fddiff
  name: fddiff
  description: Show the packets that a commit treats differently, and judge it by .fddiff.yaml.
  entry: fddiff check --staged --quiet
  language: golang
  # A ruleset can have any name, and a deleted one matters too, so fddiff finds them itself.
  always_run: true
  pass_filenames: false
  # The findings are worth reading even if the check passes.
  verbose: true
  # These are the names that every version of pre-commit takes.
  stages: [commit, merge-commit, push, manual]

- id: fddiff-all
  name: fddiff, all rulesets
  description: The same, and check the invariants for every ruleset. For "pre-commit run --all-files".
  entry: fddiff check --quiet
  language: golang
  always_run: true
  pass_filenames: false
  verbose: true
  stages: [commit, merge-commit, push, manual]

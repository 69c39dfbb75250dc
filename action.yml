name: fddiff
description: Show which packets a change to a firewall ruleset treats differently, and judge it by .fddiff.yaml.

inputs:
  range:
    description: What to check, as A...B. By default the pull request or merge group, and for other events the invariants of all rulesets.
    default: ""
  directory:
    description: Where the repository is checked out.
    default: .
  comment:
    description: Whether to keep a comment on the pull request. If not, the report is the job's summary.
    default: "true"
  token:
    description: A token that may write to pull requests.
    default: ${{ github.token }}
  author:
    description: The account of the token, if it is that of a GitHub App.
    default: ""
  key:
    description: Tells the comments of several jobs apart.
    default: ""
  sarif:
    description: A file to write a SARIF log to.
    default: ""

runs:
  using: composite
  steps:
    - uses: actions/setup-go@v6
      with:
        go-version-file: ${{ github.action_path }}/go.mod
        cache: false

    - name: Build fddiff
      shell: bash
      run: CGO_ENABLED=0 go build -C "$GITHUB_ACTION_PATH" -buildvcs=false -o "$RUNNER_TEMP/fddiff" ./cmd/fddiff

    - name: Check the change
      shell: bash
      # Values reach the script through the environment alone, so that none is ever read as shell code.
      env:
        RANGE: ${{ inputs.range }}
        DIRECTORY: ${{ inputs.directory }}
        COMMENT: ${{ inputs.comment }}
        FDDIFF_TOKEN: ${{ inputs.token }}
        AUTHOR: ${{ inputs.author }}
        KEY: ${{ inputs.key }}
        SARIF: ${{ inputs.sarif }}
        NUMBER: ${{ github.event.pull_request.number }}
        BASE: ${{ github.event.pull_request.base.sha || github.event.merge_group.base_sha }}
        HEAD: ${{ github.event.pull_request.head.sha || github.event.merge_group.head_sha }}
      run: |
        range=${RANGE:-${BASE:+$BASE...$HEAD}}
        worst=0
        fddiff() {
          local status=0
          "$RUNNER_TEMP/fddiff" -C "$DIRECTORY" "$@" ${range:+"$range"} || status=$?
          worst=$((status > worst ? status : worst))
        }
        fddiff check --format github
        if [ -n "$SARIF" ]; then
          fddiff check --format sarif >"$SARIF"
        fi
        if [ "$COMMENT" = true ] && [ -n "$NUMBER" ]; then
          fddiff comment --key="$KEY" --author="$AUTHOR"
        else
          fddiff check --format markdown >>"$GITHUB_STEP_SUMMARY"
        fi
        exit "$worst"

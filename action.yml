name: fddiff
description: Show which packets a change to a firewall ruleset treats differently, and judge it by .fddiff.yaml.

inputs:
  range:
    description: What to check, as A...B. By default what merging the pull request or the merge group would change, and for other events the invariants of all rulesets.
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
  sha256:
    description: The checksum that the archive of the release must have. By default it is taken from the release's SHA256SUMS.
    default: ""

# Values reach the scripts through the environment alone, so that none is ever read as shell code.
runs:
  using: composite
  steps:
    - name: Get fddiff
      shell: bash
      env:
        ACTION_REPOSITORY: ${{ github.action_repository }}
        ACTION_REF: ${{ github.action_ref }}
        SHA256: ${{ inputs.sha256 }}
      run: bash "$GITHUB_ACTION_PATH/.github/action/install.sh"

    - name: Check the change
      shell: bash
      env:
        RANGE: ${{ inputs.range }}
        DIRECTORY: ${{ inputs.directory }}
        COMMENT: ${{ inputs.comment }}
        FDDIFF_TOKEN: ${{ inputs.token }}
        AUTHOR: ${{ inputs.author }}
        KEY: ${{ inputs.key }}
        SARIF: ${{ inputs.sarif }}
        NUMBER: ${{ github.event.pull_request.number }}
        BASE_REF: ${{ github.event.pull_request.base.ref }}
        BASE: ${{ github.event.pull_request.base.sha || github.event.merge_group.base_sha }}
        HEAD: ${{ github.event.pull_request.head.sha || github.event.merge_group.head_sha }}
      run: bash "$GITHUB_ACTION_PATH/.github/action/check.sh"

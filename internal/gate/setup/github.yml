# Copy this to .github/workflows/firewall.yml, or run: fddiff init --github
name: Firewall

on:
  pull_request:
    # "edited" comes when the base branch is changed to another.
    types: [opened, synchronize, reopened, edited]
  merge_group:
  push:
    branches: [main, master]

permissions:
  contents: read
  pull-requests: write

# A slow run for an earlier push must not overwrite the comment of a later one.
concurrency:
  group: firewall-${{ github.event.pull_request.number || github.ref }}
  cancel-in-progress: true

jobs:
  fddiff:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      # Name the repository that has your copy of fddiff, and a release or a commit of it.
      - uses: fddiff/fddiff@main

# Copy this to .github/workflows/firewall.yml.
name: Firewall

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read
  pull-requests: write

# A slow run for an earlier push must not overwrite the comment of a later one.
concurrency:
  group: firewall-${{ github.ref }}
  cancel-in-progress: true

jobs:
  fddiff:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      # Name the repository that has your copy of fddiff, and a commit of it.
      - uses: fddiff/fddiff@main

#!/usr/bin/env bash
# Puts fddiff into RUNNER_TEMP: the binary of a release if the action is used at one, or else a build. The job's PATH and Go stay as they are.
set -euo pipefail

download() {
  local system architecture
  system=$(uname -s | tr '[:upper:]' '[:lower:]')
  architecture=$(uname -m | sed 's/x86_64/amd64/; s/aarch64/arm64/')
  local name=fddiff_${ACTION_REF#v}_${system}_$architecture
  local from=$GITHUB_SERVER_URL/$ACTION_REPOSITORY/releases/download/$ACTION_REF
  cd "$(mktemp -d "$RUNNER_TEMP/download.XXXXXX")"
  if ! curl --fail --silent --show-error --location --retry 3 --remote-name-all "$from/$name.tar.gz" "$from/SHA256SUMS" || [ ! -f "$name.tar.gz" ]; then
    return
  fi
  local wanted=${SHA256:-$(awk -v name="$name.tar.gz" '$2 == name { print $1 }' SHA256SUMS)}
  local found
  found=$({ sha256sum "$name.tar.gz" 2>/dev/null || shasum -a 256 "$name.tar.gz"; } | cut -d ' ' -f 1)
  if [ "$found" != "$wanted" ]; then
    echo "::error::$name.tar.gz does not have the checksum that it should"
    exit 2
  fi
  tar -xzf "$name.tar.gz" "$name/fddiff"
  mv "$name/fddiff" "$RUNNER_TEMP/fddiff"
}

build() {
  if ! command -v go >/dev/null; then
    echo "::error::use the action at a release, or put any Go from 1.21 on the PATH so that it can be built"
    exit 2
  fi
  # The go command fetches and checks the toolchain by itself, for this build alone.
  local series toolchain
  series=$(sed -En 's/^go ([0-9]+\.[0-9]+).*/\1/p' "$GITHUB_ACTION_PATH/go.mod")
  toolchain=$(cd / && go list -m -f '{{.Version}}' "toolchain@go$series" 2>/dev/null) || toolchain=auto
  GOTOOLCHAIN=$toolchain CGO_ENABLED=0 go build -C "$GITHUB_ACTION_PATH" -buildvcs=false -o "$RUNNER_TEMP/fddiff" ./cmd/fddiff
}

rm -f "$RUNNER_TEMP/fddiff"
if [[ $ACTION_REF =~ ^v[0-9]+\.[0-9]+\.[0-9]+ ]]; then
  download
fi
if [ ! -f "$RUNNER_TEMP/fddiff" ]; then
  build
fi

#!/usr/bin/env bash
# Judges the change of a job's event, and reports on it. action.yml has the variables.
set -euo pipefail

has() { git -C "$DIRECTORY" rev-parse --quiet --verify "$1^{commit}" >/dev/null; }

# The base may have moved since the event, and under pull_request_target the head of a fork is in no branch.
fetch() {
  local wanted=() options=(--quiet --no-tags --no-recurse-submodules)
  if [ -n "$BASE_REF" ]; then
    wanted+=("+refs/heads/$BASE_REF:refs/remotes/origin/$BASE_REF")
  elif ! has "$BASE"; then
    wanted+=("$BASE")
  fi
  has "$HEAD" || wanted+=("$HEAD")
  if [ "$(git -C "$DIRECTORY" rev-parse --is-shallow-repository)" = true ]; then
    options+=(--unshallow)
  elif [ ${#wanted[@]} = 0 ]; then
    return
  fi
  git -C "$DIRECTORY" fetch "${options[@]}" origin ${wanted[@]+"${wanted[@]}"} ||
    echo "::warning::the base and the head could not be fetched; check out with fetch-depth: 0, and for a fork keep the credentials"
}

change=()
if [ -n "$RANGE" ]; then
  change=("$RANGE")
elif [ -n "$BASE" ]; then
  fetch
  if [ -n "$BASE_REF" ] && has "origin/$BASE_REF"; then
    BASE=origin/$BASE_REF
  fi
  change=("$BASE...$HEAD" --merge)
fi

worst=0
fddiff() {
  local status=0
  "$RUNNER_TEMP/fddiff" -C "$DIRECTORY" "$@" ${change[@]+"${change[@]}"} || status=$?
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

# Add this to .gitlab-ci.yml. Set two CI/CD variables: FDDIFF_SOURCE, the git URL of your
# copy of fddiff, and FDDIFF_TOKEN (masked), an access token with the scope "api".
fddiff:
  image: golang:1.26
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  interruptible: true
  variables:
    GIT_DEPTH: 0
  before_script:
    - source=$(mktemp -d)
    - git clone --quiet --depth 1 "$FDDIFF_SOURCE" "$source"
    - go install -C "$source" ./cmd/fddiff
  script:
    - status=0
    - fddiff check --format gitlab "origin/$CI_MERGE_REQUEST_TARGET_BRANCH_NAME...HEAD" > fddiff.json || status=$?
    # A fork's pipeline has no token.
    - if [ -n "$FDDIFF_TOKEN" ]; then fddiff comment; else fddiff comment --dry-run; fi
    - exit "$status"
  artifacts:
    when: always
    reports:
      codequality: fddiff.json

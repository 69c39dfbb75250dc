# Add this to .gitlab-ci.yml. Set two CI/CD variables: FDDIFF_SOURCE, the git URL of your
# copy of fddiff, and FDDIFF_TOKEN (masked), an access token with the scope "api".
fddiff:
  image: golang:1.26
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
    # The code quality widget stays empty unless the target branch has a report too.
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  interruptible: true
  variables:
    GIT_DEPTH: 0
  before_script:
    - source=$(mktemp -d)
    - git clone --quiet --depth 1 "$FDDIFF_SOURCE" "$source"
    - go install -C "$source" ./cmd/fddiff
  script:
    - |
      if [ -z "$CI_MERGE_REQUEST_IID" ]; then
        exec fddiff check --format gitlab > fddiff.json
      fi
    # In a fork's pipeline origin is the fork, so the target comes from the project that has the request.
    - target=$CI_MERGE_REQUEST_TARGET_BRANCH_NAME
    - project=$(echo "$CI_MERGE_REQUEST_PROJECT_URL.git" | sed "s|^https\?://|&gitlab-ci-token:$CI_JOB_TOKEN@|")
    - git fetch --quiet --no-tags "$project" "+refs/heads/$target:refs/remotes/target/$target"
    - status=0
    - fddiff check --merge --format gitlab "target/$target...HEAD" > fddiff.json || status=$?
    # A fork's pipeline has no token.
    - if [ -n "$FDDIFF_TOKEN" ]; then fddiff comment; else fddiff comment --dry-run; fi
    - exit "$status"
  artifacts:
    when: always
    reports:
      codequality: fddiff.json

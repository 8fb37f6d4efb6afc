# Merges a pull request that only adds verified versions. Any other is left for a person.
#
# With pull_request_target, this file is read from the base and the job has secrets. So the pull
# request's files go into a folder of their own, where linkspan reads them and nothing runs them.
#
# A public repository blocks this event until a policy allows it: in Settings, under Actions and
# Policies, allow pull_request_target for this workflow.
name: Check

on:
  pull_request_target:
    branches: [main]
    types: [opened, reopened, synchronize, ready_for_review]

permissions:
  contents: read

concurrency:
  group: check-${{ github.event.pull_request.number }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  check:
    if: ${{ !github.event.pull_request.draft }}
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      # The base, with the history that a merge needs. Git sends this token to the entries'
      # repositories too, so it must be the one that can read them.
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
          token: ${{ secrets.LINKSPAN_BOT_TOKEN }}

      - name: Install Linkspan
        env:
          LINKSPAN_URL: ${{ vars.LINKSPAN_URL }}
          LINKSPAN_SHA256: ${{ vars.LINKSPAN_SHA256 }}
        run: bash .github/scripts/install-linkspan

      - name: Check and merge
        env:
          # A merge that is made with the workflow's own token does not start the publishing.
          GITHUB_TOKEN: ${{ secrets.LINKSPAN_BOT_TOKEN }}
          GH_ENTERPRISE_TOKEN: ${{ secrets.LINKSPAN_BOT_TOKEN }}
          TREE: ${{ vars.LINKSPAN_TREE || '.' }}
          NUMBER: ${{ github.event.pull_request.number }}
          HEAD_COMMIT: ${{ github.event.pull_request.head.sha }}
        run: |
          export GH_HOST="${GITHUB_SERVER_URL#*://}"
          tip() {
            git fetch --quiet origin "refs/heads/$GITHUB_BASE_REF" && git rev-parse FETCH_HEAD
          }
          git fetch --quiet --no-recurse-submodules origin "refs/pull/$NUMBER/head"
          # A verdict is about one base, so it is reached again if another change gets in first.
          for round in 1 2 3 4 5; do
            base=$(tip)
            merged="$RUNNER_TEMP/merged-$round"
            git worktree add --quiet --detach "$merged" "$base"
            if ! git -C "$merged" -c user.name=Linkspan -c user.email=linkspan@localhost \
              merge --quiet --no-ff --no-edit "$HEAD_COMMIT" >/dev/null 2>&1; then
              echo 'The pull request conflicts with its base.' >&2
              exit 1
            fi
            linkspan check --base "$base" -- "$merged/$TREE"
            if [ "$(tip)" = "$base" ]; then
              # A merge of a fixed commit, with a message that the author has no part in.
              exec gh pr merge "$NUMBER" --squash --match-head-commit "$HEAD_COMMIT" \
                --subject "Add verified versions (#$NUMBER)" --body 'Approved by linkspan check.'
            fi
          done
          echo 'The base keeps changing; run this job again.' >&2
          exit 1

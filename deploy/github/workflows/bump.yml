# Looks for new releases of every entry, and proposes them in one pull request.
name: Bump

on:
  schedule:
    - cron: "17 * * * *"
  workflow_dispatch:

permissions:
  contents: read

concurrency: bump

defaults:
  run:
    shell: bash

jobs:
  bump:
    runs-on: ubuntu-latest
    steps:
      # A push or a pull request that is made with the workflow's own token starts no check.
      - uses: actions/checkout@v4
        with:
          token: ${{ secrets.LINKSPAN_BOT_TOKEN }}

      # Holds the count of tries for each tag that has no release.
      - uses: actions/cache/restore@v4
        with:
          path: ~/.cache/linkspan/notes
          key: bump-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: bump-

      - name: Install Linkspan
        env:
          LINKSPAN_URL: ${{ vars.LINKSPAN_URL }}
          LINKSPAN_SHA256: ${{ vars.LINKSPAN_SHA256 }}
        run: bash .github/scripts/install-linkspan

      - name: Bump
        env:
          GITHUB_TOKEN: ${{ secrets.LINKSPAN_BOT_TOKEN }}
          TREE: ${{ vars.LINKSPAN_TREE || '.' }}
        run: linkspan bump -- "$TREE" | tee "$RUNNER_TEMP/added"

      # One repository that fails must not hold back the releases of the others.
      - name: Propose
        if: ${{ !cancelled() }}
        env:
          GH_TOKEN: ${{ secrets.LINKSPAN_BOT_TOKEN }}
          GH_ENTERPRISE_TOKEN: ${{ secrets.LINKSPAN_BOT_TOKEN }}
        run: |
          if git diff --quiet; then exit 0; fi
          export GH_HOST="${GITHUB_SERVER_URL#*://}"
          git -c user.name=Linkspan -c user.email=linkspan@localhost \
            commit --quiet --all --message 'Add new versions'
          git push --quiet --force origin HEAD:refs/heads/linkspan/bump
          open=$(gh pr list --head linkspan/bump --json isCrossRepository \
            --jq 'map(select(.isCrossRepository | not)) | length')
          if [ "$open" = 0 ]; then
            gh pr create --head linkspan/bump --base "$GITHUB_REF_NAME" \
              --title 'Add new versions' --body "$(head -n 500 "$RUNNER_TEMP/added")"
          fi

      - uses: actions/cache/save@v4
        if: ${{ !cancelled() }}
        with:
          path: ~/.cache/linkspan/notes
          key: bump-${{ github.run_id }}-${{ github.run_attempt }}

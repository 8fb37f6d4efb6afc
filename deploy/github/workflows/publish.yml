# Brings the OCI registry up to date with the tree after each merge.
name: Publish

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

# One push at a time, and none is cut short.
concurrency: publish

defaults:
  run:
    shell: bash

jobs:
  publish:
    runs-on: ubuntu-latest
    steps:
      # The newest commit, so that running an old job again does not publish an old tree.
      - uses: actions/checkout@v4
        with:
          ref: main
          persist-credentials: false

      - name: Install Linkspan
        env:
          LINKSPAN_URL: ${{ vars.LINKSPAN_URL }}
          LINKSPAN_SHA256: ${{ vars.LINKSPAN_SHA256 }}
        run: bash .github/scripts/install-linkspan

      - name: Push
        env:
          # For private releases and modules that the tree carries.
          GITHUB_TOKEN: ${{ secrets.LINKSPAN_BOT_TOKEN }}
          LINKSPAN_USERNAME: ${{ vars.LINKSPAN_USERNAME }}
          LINKSPAN_PASSWORD: ${{ secrets.LINKSPAN_PASSWORD }}
          TREE: ${{ vars.LINKSPAN_TREE || '.' }}
          DESTINATION: ${{ vars.LINKSPAN_DESTINATION }}
        run: linkspan push -- "$TREE" "$DESTINATION"

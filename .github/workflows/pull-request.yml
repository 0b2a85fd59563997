# Runs a stranger's code: no secrets, a read-only token, and nothing from here is ever published.
name: Pull request

on:
  pull_request:

permissions:
  contents: read

concurrency:
  group: entries-${{ github.ref }}
  cancel-in-progress: true

jobs:
  plan:
    name: Guard the results
    runs-on: ubuntu-latest
    timeout-minutes: 45
    outputs:
      gradings: ${{ steps.changed.outputs.gradings }}
    steps:
      # This is the pull request merged into its target, and HEAD^1 is the target.
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          fetch-depth: 2
          persist-credentials: false
      - uses: $/.github/actions/install
      - run: maritad ci guard --base HEAD^1
      - id: changed
        run: maritad ci changed --base HEAD^1 >> "$GITHUB_OUTPUT"
      # One download fills the cache for all the jobs below. If it fails, each tries for itself.
      - if: steps.changed.outputs.gradings != '[]'
        uses: $/.github/actions/sources
        with:
          fill: "true"
        continue-on-error: true
        timeout-minutes: 30

  grade:
    name: Grade ${{ matrix.name }} (${{ matrix.board }})
    needs: plan
    if: needs.plan.outputs.gradings != '[]'
    runs-on: ubuntu-24.04
    timeout-minutes: 360
    strategy:
      fail-fast: false
      matrix:
        include: ${{ fromJSON(needs.plan.outputs.gradings) }}
    env:
      NAME: ${{ matrix.name }}
      RECIPE: ${{ matrix.recipe }}
      DATA: ${{ matrix.data }}
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - uses: $/.github/actions/install
      - uses: $/.github/actions/sandbox
      - uses: $/.github/actions/sources
      - run: maritad build --recipe "$RECIPE" --out "$DATA"
      - run: maritad grade "submissions/$NAME" --data "$DATA" --confine --out "graded/$NAME.json"
      - if: ${{ !cancelled() }}
        run: maritad ci summary "graded/$NAME.json" >> "$GITHUB_STEP_SUMMARY"

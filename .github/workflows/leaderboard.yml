# Jobs that run a detector can only read, and never hold the secret. The job that writes runs no
# detector, and checks each result before it commits it.
name: Leaderboard

on:
  push:
    branches: [main]
  workflow_dispatch:
    inputs:
      rerun:
        description: Entries and built-in detectors to run again on every board, with spaces between
        type: string
        default: ""

permissions: {}

# One run at a time. Without the queue, a push would cancel a waiting run and lose its `rerun`.
concurrency:
  group: leaderboard
  cancel-in-progress: false
  queue: max

jobs:
  plan:
    name: Find what to run
    runs-on: ubuntu-latest
    timeout-minutes: 45
    permissions:
      contents: read
    outputs:
      commit: ${{ steps.checkout.outputs.commit }}
      seeds: ${{ steps.due.outputs.seeds }}
      gradings: ${{ steps.due.outputs.gradings }}
      evaluations: ${{ steps.due.outputs.evaluations }}
    steps:
      - id: checkout
        uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          ref: main
          persist-credentials: false
      - uses: $/.github/actions/install
      - id: due
        run: maritad ci due --rerun "$RERUN" >> "$GITHUB_OUTPUT"
        env:
          RERUN: ${{ inputs.rerun }}
      # One download fills the cache for all the jobs below. If it fails, each tries for itself.
      - if: steps.due.outputs.gradings != '[]' || steps.due.outputs.evaluations != '[]'
        uses: $/.github/actions/sources
        with:
          fill: "true"
        continue-on-error: true
        timeout-minutes: 30

  # The only job with the secret. It hashes the entry's files, and neither installs nor runs them.
  seed:
    name: Derive the seed of ${{ matrix.name }}
    needs: plan
    if: needs.plan.outputs.seeds != '[]'
    runs-on: ubuntu-latest
    timeout-minutes: 15
    environment: grading
    permissions:
      contents: read
    strategy:
      fail-fast: false
      matrix:
        name: ${{ fromJSON(needs.plan.outputs.seeds) }}
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          ref: ${{ needs.plan.outputs.commit }}
          persist-credentials: false
      - uses: $/.github/actions/install
      - run: maritad ci seed "submissions/$NAME" --out "$RUNNER_TEMP/seed"
        env:
          NAME: ${{ matrix.name }}
          MARITAD_SECRET_SEED: ${{ secrets.MARITAD_SECRET_SEED }}
      # Not a job's output, which the next job's log would show.
      - uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
        with:
          name: seed-${{ matrix.name }}
          path: ${{ runner.temp }}/seed
          retention-days: 1
          overwrite: true

  grade:
    name: Grade ${{ matrix.name }} (${{ matrix.board }})
    needs: [plan, seed]
    # An entry that got no seed fails below, and does not stop the others.
    if: ${{ !cancelled() && needs.plan.result == 'success' && needs.plan.outputs.gradings != '[]' }}
    runs-on: ubuntu-24.04
    timeout-minutes: 360
    permissions:
      contents: read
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
          ref: ${{ needs.plan.outputs.commit }}
          persist-credentials: false
      - uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
        with:
          name: seed-${{ matrix.name }}
          path: ${{ runner.temp }}/entry
      - uses: $/.github/actions/install
      - uses: $/.github/actions/sandbox
      - uses: $/.github/actions/sources
      - run: maritad build --recipe "$RECIPE" --out "$DATA"
      # One fit at a time, since two of 8 GiB would fill the runner. It stops itself after 5 hours.
      - run: >-
          maritad grade "submissions/$NAME" --data "$DATA" --confine
          --seed-file "$RUNNER_TEMP/entry/seed" --out "graded/$NAME.json"
      # A failed or flagged entry has a result too, which the board lists with its reason.
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
        with:
          name: ${{ matrix.artifact }}
          path: graded/${{ matrix.name }}.json
          overwrite: true
      - if: ${{ !cancelled() }}
        run: maritad ci summary "graded/$NAME.json" >> "$GITHUB_STEP_SUMMARY"

  baseline:
    name: Evaluate ${{ matrix.name }} (${{ matrix.board }})
    needs: plan
    if: needs.plan.outputs.evaluations != '[]'
    runs-on: ubuntu-latest
    timeout-minutes: 360
    permissions:
      contents: read
    strategy:
      fail-fast: false
      matrix:
        include: ${{ fromJSON(needs.plan.outputs.evaluations) }}
    env:
      NAME: ${{ matrix.name }}
      RECIPE: ${{ matrix.recipe }}
      DATA: ${{ matrix.data }}
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          ref: ${{ needs.plan.outputs.commit }}
          persist-credentials: false
      - uses: $/.github/actions/install
        with:
          package: .[torch]
      - uses: $/.github/actions/sources
      - run: maritad build --recipe "$RECIPE" --out "$DATA"
      # The built-ins stay far below the limit on memory, so two fit side by side.
      - run: >-
          maritad evaluate "$NAME" --data "$DATA" --seeds 0,1,2 --workers 2
          --out "graded/$NAME.json"
      - uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
        with:
          name: ${{ matrix.artifact }}
          path: graded/${{ matrix.name }}.json
          overwrite: true

  publish:
    name: Rebuild the board
    needs: [plan, grade, baseline]
    if: ${{ !cancelled() && needs.plan.result == 'success' }}
    runs-on: ubuntu-latest
    timeout-minutes: 20
    permissions:
      actions: read # to download this run's artifacts
      contents: write # to commit the results and the board
    env:
      GRADINGS: ${{ needs.plan.outputs.gradings }}
      EVALUATIONS: ${{ needs.plan.outputs.evaluations }}
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          ref: main
          persist-credentials: false
      - uses: $/.github/actions/install
      # Each by name into a folder of its own, outside the checkout, so that it can replace neither
      # another's result nor one of the project's files. actions/download-artifact would drop the
      # folder whenever a pattern matches only one.
      - name: Download the results
        run: |
          for artifact in $(jq --raw-output '.[].artifact' <<< "$GRADINGS $EVALUATIONS"); do
            gh run download "$GITHUB_RUN_ID" --name "$artifact" --dir "$RUNNER_TEMP/graded/$artifact" ||
              echo "There is no artifact $artifact."
          done
        env:
          GH_TOKEN: ${{ github.token }}
      - run: >-
          maritad ci accept "$RUNNER_TEMP/graded" --runs "$GRADINGS" --runs "$EVALUATIONS"
          --confined
      - run: maritad leaderboard --lock omtad
      - name: Commit
        run: |
          git config user.name "github-actions[bot]"
          git config user.email "41898282+github-actions[bot]@users.noreply.github.com"
          git add --all leaderboard
          git diff --cached --quiet && exit 0
          git commit --message "Update the leaderboard"
          gh auth setup-git
          git pull --rebase origin main
          git push origin HEAD:main
        env:
          GH_TOKEN: ${{ github.token }}

  site:
    name: Put the manual beside the board
    needs: publish
    if: ${{ !cancelled() && needs.publish.result == 'success' }}
    runs-on: ubuntu-latest
    timeout-minutes: 20
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          ref: main
          persist-credentials: false
      - uses: $/.github/actions/install
        with:
          package: .[docs]
      - run: mkdocs build --strict --site-dir leaderboard/docs
      - uses: actions/upload-pages-artifact@fc324d3547104276b827a68afc52ff2a11cc49c9 # v5.0.0
        with:
          path: leaderboard

  deploy:
    name: Deploy the pages
    needs: site
    if: ${{ !cancelled() && needs.site.result == 'success' }}
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      pages: write # to deploy
      id-token: write # to prove to Pages where the deployment comes from
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@cd2ce8fcbc39b97be8ca5fce6e763baed58fa128 # v5.0.0

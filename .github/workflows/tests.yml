name: Tests

on:
  push:
  pull_request:

permissions:
  contents: read

concurrency:
  group: tests-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    name: Test
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - uses: actions/setup-python@a309ff8b426b58ec0e2a45f0f869d46889d02405 # v6.2.0
        with:
          python-version: "3.11"
      - uses: $/.github/actions/sandbox
      - run: make test

  docs:
    name: Build the manual
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - uses: $/.github/actions/install
        with:
          package: .[docs]
      - run: mkdocs build --strict

  elsewhere:
    name: Quick start and harness (${{ matrix.os }})
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - uses: $/.github/actions/install
      # The commands of `make quickstart`, whose Makefile expects a Unix virtual environment.
      - name: Quick start
        run: |
          maritad build --recipe demo --out maritad-demo
          for name in random window-centre dead-reckoning iforest; do
            maritad evaluate "$name" --data maritad-demo --seeds 0 --workers 2 --out "graded/$name.json"
          done
          maritad leaderboard --results graded --out graded/board
      - run: python -m pip install -c constraints.txt ".[dev,torch]"
      - run: python -m pytest tests/harness
        env:
          # The tests read the manual, which is UTF-8 on Windows too.
          PYTHONUTF8: "1"

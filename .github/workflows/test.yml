name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  with-apt:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
        with:
          # The tests of the upgrade build the earlier releases from the history.
          fetch-depth: 0
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run

  versions:
    strategy:
      fail-fast: false
      matrix:
        postgresql: [14, 15, 16, 17, 18]
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: make test-versions VERSIONS=${{ matrix.postgresql }}

  with-conda:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm, macos-15]
    runs-on: ${{ matrix.system }}
    env:
      MAPI_TOOLS: conda
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: make demo
      # The SQL tests watch the server through /proc.
      - run: make check
        if: runner.os == 'Linux'
      - run: PATH=$PWD/.conda/bin:$PATH cargo test --locked
      - run: make conda

  windows-clients:
    runs-on: windows-2025
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - run: pip install . && mapi example "$RUNNER_TEMP/example" && mapi barriers --help
      - run: |
          Rscript -e 'install.packages(c("sf", "jsonlite", "RPostgres"))'
          R CMD INSTALL clients/r
          Rscript -e 'library(pgmapi)'

name: Scheduled

on:
  schedule:
    - cron: '23 3 * * *'
  workflow_dispatch:
    inputs:
      seed:
        description: The seed of a run to repeat
        type: number

permissions:
  contents: read

jobs:
  search:
    name: ${{ matrix.target }}
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - target: fuzz
            arguments: SECONDS=180
          - target: soak
            arguments: ARGS="--seed $SEED"
          - target: properties
    env:
      SEED: ${{ inputs.seed || github.run_number }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - uses: actions/setup-go@v5
        with:
          go-version-file: hack/tools/kubernetes/go.mod
          cache: false
      - uses: actions/cache@v4
        with:
          path: ~/.cache/sluice/go
          key: tools-${{ matrix.target }}-${{ hashFiles('hack/tools/*/*', 'hack/tools/go.ts') }}
      - run: make ${{ matrix.target }} SEED="$SEED" ${{ matrix.arguments }}
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: ${{ matrix.target }}-findings
          path: |
            hack/fuzz/findings
            /tmp/sluice-soak-*/*.log
          if-no-files-found: ignore

name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  # The runner has Docker, so the cluster is kind.
  check:
    name: ${{ matrix.command }}
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        command: [.ci/run, make conformance]
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
          # The upgrade tests run a released proxy from the history.
          fetch-depth: 0
      # The oldest host Node that the README promises to work with.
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
          key: tools-${{ strategy.job-index }}-${{ hashFiles('hack/tools/*/*', 'hack/tools/go.ts') }}
      - run: ${{ matrix.command }}

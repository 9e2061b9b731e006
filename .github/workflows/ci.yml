---
name: CI

"on":
  push:
    branches: [main]
  pull_request:
  # The release workflow runs these jobs first.
  workflow_call:
  schedule:
    - cron: 17 4 * * 1

permissions:
  contents: read

jobs:
  make:
    name: make ${{ matrix.target }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        target: [test, test-slow, test-secrets, test-octavia, test-matrix, test-processes, sanity, lint-docs, demo]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # The last one is the default.
          python-version: |
            3.9
            3.12
            3.13
            3.11
      - run: make ${{ matrix.target }}

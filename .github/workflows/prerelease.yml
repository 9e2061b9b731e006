---
# The collection uses a few private parts of Ansible. This job shows early when a coming release changes them.
name: Newest ansible-core

"on":
  schedule:
    - cron: 43 4 * * 1,4
  workflow_dispatch:

permissions:
  contents: read

jobs:
  prerelease:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.14"
      - run: make test-prerelease

---
name: Release

"on":
  push:
    tags: ["[0-9]+.[0-9]+.[0-9]+"]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/ci.yml

  publish:
    needs: test
    runs-on: ubuntu-latest
    timeout-minutes: 15
    environment: release
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: make build
      - name: Check that the tag, galaxy.yml and the changelog agree
        run: .cache/venvs/run/bin/python -m tools.changelog "$GITHUB_REF_NAME" > dist/notes.md
      - name: Create the GitHub release
        run: gh release create "$GITHUB_REF_NAME" dist/*.tar.gz --verify-tag --notes-file dist/notes.md
        env:
          GH_TOKEN: ${{ github.token }}
      - name: Publish to Ansible Galaxy
        run: .cache/venvs/run/bin/ansible-galaxy collection publish dist/*.tar.gz
        env:
          ANSIBLE_GALAXY_SERVER_LIST: galaxy
          ANSIBLE_GALAXY_SERVER_GALAXY_URL: https://galaxy.ansible.com/
          ANSIBLE_GALAXY_SERVER_GALAXY_TOKEN: ${{ secrets.GALAXY_API_KEY }}

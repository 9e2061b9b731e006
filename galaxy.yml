---
namespace: elbkit
name: cloud
version: 1.2.0
readme: README.md
authors:
  - The elbkit.cloud maintainers
description: Elastic Load Balance on Huawei Cloud and Open Telekom Cloud, with exact dry runs
license:
  - GPL-3.0-or-later
tags:
  - cloud
  - networking
  - loadbalancer
  - huawei
  - otc
# Galaxy demands one; the project has no public home yet.
repository: https://example.org/elbkit/cloud
build_ignore:
  - .*
  - "*/__pycache__"
  - "*.tar.gz"
  - changelogs/.plugin-cache.yaml
  - clouds.yaml
  - secure.yaml
  - CONTRIBUTING.md
  - dist
  - extensions
  - importer_result.json
  - Makefile
  - pyproject.toml
  - requirements
  - tests
  - tools

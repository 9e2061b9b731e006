---
namespace: elbkit
name: cloud
version: 1.0.0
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

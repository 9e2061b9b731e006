---
galaxy_info:
  author: The elbkit.cloud maintainers
  description: Drain a host for a deploy, and restore it afterwards
  license: GPL-3.0-or-later
  min_ansible_version: "2.16"
dependencies:
  - role: elbkit.cloud.check_variables

---
galaxy_info:
  author: The elbkit.cloud maintainers
  description: Shift a policy's traffic from one pool to another in steps
  license: GPL-3.0-or-later
  min_ansible_version: "2.16"
dependencies:
  - role: elbkit.cloud.check_variables

---
galaxy_info:
  author: The elbkit.cloud maintainers
  description: Set up AWX to plan, approve, apply and undo
  license: GPL-3.0-or-later
  min_ansible_version: "2.16"
dependencies:
  - role: elbkit.cloud.check_variables

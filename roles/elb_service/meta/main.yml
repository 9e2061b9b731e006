---
galaxy_info:
  author: The elbkit.cloud maintainers
  description: Apply one spec of a load balancer with its certificates, pools and listeners
  license: GPL-3.0-or-later
  min_ansible_version: "2.16"
dependencies:
  - role: elbkit.cloud.check_variables

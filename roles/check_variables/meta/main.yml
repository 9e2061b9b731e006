---
galaxy_info:
  author: The elbkit.cloud maintainers
  description: Private to the other roles. Reports a variable that cannot be templated, without its secrets
  license: GPL-3.0-or-later
  min_ansible_version: "2.16"
allow_duplicates: true
dependencies: []

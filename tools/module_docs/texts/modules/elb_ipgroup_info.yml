---
short_description: List IP address groups
version_added: 1.1.0
description:
  - Lists the groups that match all filters. Needs API version v3.

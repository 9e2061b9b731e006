---
short_description: List load balancers
version_added: 1.0.0
description:
  - Lists the load balancers that match all filters.

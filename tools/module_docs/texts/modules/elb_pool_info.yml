---
short_description: List pools, with their members and health
version_added: 1.0.0
description:
  - Lists the pools that match all filters. Members come with their health and its reason.
options:
  details: Also read members and monitors in full, as is done if this is omitted. V(false) saves two requests for each
    pool.

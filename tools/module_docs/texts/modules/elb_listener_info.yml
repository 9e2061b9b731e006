---
short_description: List listeners
version_added: 1.0.0
description:
  - Lists the listeners that match all filters.

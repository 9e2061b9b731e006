---
short_description: List custom TLS policies
version_added: 1.1.0
description:
  - Lists the policies that match all filters. Needs API version v3.

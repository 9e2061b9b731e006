---
short_description: Manage an IP address group
version_added: 1.1.0
description:
  - Creates, updates or deletes a group, which listeners use as a whitelist or a blacklist. Needs API version v3.
  - A change reaches the new connections of every listener that uses the group. One that is in use is not deleted.

---
short_description: Manage a forwarding policy, with its rules
version_added: 1.0.0
description:
  - Creates, updates or deletes one L7 forwarding policy of a listener.
  - Before any write, it refuses what the listener cannot do, a priority that another policy holds, and rules equal to
    another policy's. A policy in C(ERROR) is never reported as ok.

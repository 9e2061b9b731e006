---
short_description: Manage a listener
version_added: 1.0.0
description:
  - Creates, updates or deletes a listener. Given only a name, it adopts the one that exists.
options:
  cascade: With O(state=absent), delete the listener's policies and detach its default pool. The pool stays.

---
short_description: Manage a backend pool, with its members and health monitor
version_added: 1.0.0
description:
  - Creates, updates or deletes a pool (backend server group) of Elastic Load Balance.
options:
  members:
    description:
      - The backend servers, at most 10000. Those not listed stay, unless O(purge_members=true).
      - New members are added before old ones are removed.
      - One that M(elbkit.cloud.elb_rolling) has drained stays so, and gets its new weight when it is restored.
    resource: member
    suboptions:
      state:
        description: V(absent) removes this member.
        version_added: 1.1.0
  purge_members: Remove the members that O(members) does not list.
  health_monitor:
    description: The pool's health check. V({}) deletes it. The HTTP options are ignored for other probes.
    resource: healthmonitor
  cascade: With O(state=absent), delete the members and the health monitor too. A pool that a policy uses is never
    deleted, but a listener's default pool is.

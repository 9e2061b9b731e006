---
short_description: Manage a listener's ordered table of forwarding policies
version_added: 1.0.0
description:
  - Order gives priority. Ids survive a reorder, and an insert takes a free number where there is one.
  - While policies are added, removed or reordered, each request meets its old or its new policy, never a third.
  - Without advanced forwarding the cloud orders policies itself, by host and path.
  - With O(state=absent), the listed policies are deleted, or with O(purge=true) all.
resource: l7policy
options:
  policies:
    description: The table, first match first; at most 2000 policies. Each takes the options of
      M(elbkit.cloud.elb_l7policy).
    resource: l7policy
    suboptions:
      name:
        also: Deleting a nameless one takes its id.
      priority: Fixes this policy's number. Fixed numbers must rise down the list. Usually left out.
      state: V(absent) deletes this policy. V(ignored) leaves it as it is, also with O(purge=true).
      replace: Overrides O(replace) for this policy.
  purge: Delete the policies that are not listed. Otherwise they keep their priority.
  expect:
    description: Requests and where they must go. They are judged on the planned table, and a miss fails before any
      write, in check mode too.
    suboptions:
      request: The keys C(host), C(path), C(method), C(headers), C(query) and C(source_ip), all optional.
      policy: Name or id of the policy that must win.
      pool: Name or id of a pool that must get traffic, through a policy or as the default pool.
      default_pool: V(true) if no policy may match.
returns:
  l7policies:
    description: All the listener's policies, in the order of evaluation.
    type: list
    elements: dict

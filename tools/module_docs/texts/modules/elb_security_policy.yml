---
short_description: Manage a custom TLS policy
version_added: 1.1.0
description:
  - Creates, updates or deletes a policy for the listeners of dedicated load balancers. Needs API version v3.
  - A change reaches every listener that uses the policy at once. One that is in use is not deleted.

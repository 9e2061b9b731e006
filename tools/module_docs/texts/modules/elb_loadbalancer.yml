---
short_description: Manage a dedicated or shared load balancer
version_added: 1.0.0
description:
  - Creates, updates or deletes a load balancer that is paid by use. Given only a name, it adopts the one that exists.
options:
  cascade: With O(state=absent), delete its policies, listeners, members, monitors and pools too. Certificates and pools
    shared with other load balancers stay.
  access_log:
    description: Sends its HTTP and HTTPS requests to a stream of the Log Tank Service. V({}) stops that. Needs API
      version v3.
    resource: logtank
    version_added: 1.1.0

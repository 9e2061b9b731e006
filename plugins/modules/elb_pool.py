#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_pool
short_description: Manage a backend pool, with its members and health monitor
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Creates, updates or deletes a pool (backend server group) of Elastic Load Balance.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.writing
options:
  id:
    description: Id of an existing pool, instead of finding it by name.
    type: str
  name:
    description:
      - Name of the pool, matched exactly within O(loadbalancer) or O(listener). With O(id), a different
        name renames it.
      - Without a name and an id, a nameless pool with these options is created unless one exists.
      - At most 255 characters.
    type: str
  description:
    description:
      - Free text. V("") clears it.
      - At most 255 characters.
    type: str
  loadbalancer:
    description:
      - Name or id of the load balancer. A policy's target pool takes this, not O(listener).
      - To create a pool, give this, O(listener) or O(type).
    type: str
    aliases:
      - loadbalancer_id
  listener:
    description: Name or id of a listener. A new pool becomes its default pool.
    type: str
    aliases:
      - listener_id
  protocol:
    description:
      - How the load balancer talks to the members. It must fit the listener's protocol. API versions
        v2 and v2.0 have only the first three.
      - One of V(TCP), V(UDP), V(HTTP), V(HTTPS), V(QUIC), V(TLS), V(GRPC), V(IP) or, with a warning,
        V(GRPCS). Required at creation. Cannot be changed later.
    type: str
  lb_algorithm:
    description:
      - How a member is chosen. V(QUIC_CID) is for QUIC pools. The tuple hashes are for IP pools,
        which get V(5_TUPLE_HASH) if this is omitted.
      - One of V(ROUND_ROBIN), V(LEAST_CONNECTIONS), V(SOURCE_IP), V(QUIC_CID), V(2_TUPLE_HASH), V(3_TUPLE_HASH)
        or V(5_TUPLE_HASH). V(ROUND_ROBIN) at creation, if omitted.
    type: str
  session_persistence:
    description: Keeps a client on one member. V({}) switches it off. A new QUIC pool gets V(SOURCE_IP).
    type: dict
    suboptions:
      type:
        description:
          - TCP, UDP and QUIC pools take V(SOURCE_IP); HTTP and HTTPS pools take the cookie types.
          - One of V(SOURCE_IP), V(HTTP_COOKIE) or V(APP_COOKIE). Required, unless it is set already.
        type: str
      cookie_name:
        description:
          - The application's cookie; for V(APP_COOKIE) only, which needs it. The cloud may allow
            only 64 characters on a shared load balancer and 255 on a dedicated one.
          - At most 1024 characters.
        type: str
      persistence_timeout:
        description:
          - Minutes. At most 60 in TCP, UDP and QUIC pools.
          - From 1 to 1440.
        type: int
  slow_start:
    description:
      - Raises a new member's share gradually. V({}) switches it off. Dedicated load balancers only. It may
        stop O(session_persistence) from working.
      - For protocol V(HTTP) or V(HTTPS). Needs API version v3.
    type: dict
    suboptions:
      enable:
        description: Whether it is on.
        type: bool
      duration:
        description:
          - Seconds until a member has its full weight.
          - From 30 to 1200.
        type: int
  member_deletion_protection_enable:
    description:
      - While V(true), no member can be removed.
      - Needs API version v3.
    type: bool
  type:
    description:
      - V(instance) takes any member and goes with O(vpc_id). V(ip) takes only IP members.
      - One of V(instance) or V(ip). Can be set later only while it is empty. Needs API version v3.
    type: str
  vpc_id:
    description:
      - The VPC of the members. Needs O(type=instance), which in turn needs it.
      - Can be set later only while it is empty. Needs API version v3.
    type: str
  ip_version:
    description:
      - The address families of the members. Open Telekom Cloud chooses it itself.
      - One of V(v4), V(dualstack) or, with a warning, V(v6). Cannot be changed later. Needs API version v3.
    type: str
  quic_cid_hash_strategy:
    description:
      - The part of the connection id that V(QUIC_CID) hashes. V({}) restores the defaults. Huawei
        Cloud only.
      - Needs API version v3.
    type: dict
    suboptions:
      len:
        description:
          - Its length; 3 if never set.
          - From 1 to 20.
        type: int
      offset:
        description:
          - Where it starts; 1 if never set.
          - From 0 to 19.
        type: int
  az_affinity:
    description:
      - Keeps traffic in the load balancer's own availability zone. V({}) switches it off. Huawei
        Cloud only.
      - For protocol V(IP), V(TCP) or V(UDP). Needs API version v3.
    type: dict
    suboptions:
      enable:
        description:
          - Whether it is on.
          - Required, unless it is set already.
        type: bool
      az_minimum_healthy_member_percentage:
        description:
          - The share of a zone's members that must be healthy. Giving it sets the count to V(-1).
          - From -1 to 100.
        type: int
      az_minimum_healthy_member_count:
        description:
          - The number of a zone's members that must be healthy. Giving it sets the percentage to
            V(-1).
          - From -1 to 10000.
        type: int
      az_unhealthy_fallback_strategy:
        description:
          - Where traffic goes below that threshold.
          - One of V(forward_to_all_member_of_local_az), V(forward_to_healthy_member_of_remote_az),
            V(forward_to_all_healthy_member) or V(forward_to_all_member).
        type: str
  any_port_enable:
    description:
      - Send each request to the port that it came in on. Members then need no port. Huawei Cloud
        only.
      - The cloud may refuse to change it later. For protocol V(TCP), V(UDP) or V(QUIC). Needs API version
        v3.
    type: bool
  connection_drain:
    description:
      - Lets a removed member's connections finish. V({}) switches it off. Huawei Cloud only.
      - Needs API version v3.
    type: dict
    suboptions:
      enable:
        description: Whether it is on.
        type: bool
      timeout:
        description:
          - Seconds until they are closed.
          - From 10 to 4000.
        type: int
  pool_health:
    description:
      - What happens when members are unhealthy. V({}) switches it off. Huawei Cloud only.
      - Needs API version v3.
    type: dict
    suboptions:
      minimum_healthy_member_count:
        description:
          - With V(1), traffic goes to all members when none is healthy.
          - From 0 to 1.
        type: int
  public_border_group:
    description:
      - V(center), or an edge site. Huawei Cloud only.
      - Cannot be changed later. Needs API version v3.
    type: str
  protection_status:
    description:
      - V(consoleProtection) guards against changes in the console, not through the API. Huawei Cloud
        only.
      - One of V(nonProtection) or V(consoleProtection). Needs API version v3 or v2.
    type: str
  protection_reason:
    description:
      - Why it is protected, without C(<) and C(>). Huawei Cloud only.
      - At most 255 characters. Needs API version v3 or v2.
    type: str
  admin_state_up:
    description: Reserved by the API. Taken so that its example requests work; never sent.
    type: bool
  members:
    description:
      - The backend servers, at most 10000. Those not listed stay, unless O(purge_members=true).
      - New members are added before old ones are removed.
      - One that M(elbkit.cloud.elb_rolling) has drained stays so, and gets its new weight when it is restored.
    type: list
    elements: dict
    suboptions:
      address:
        description: The member's IPv4 or IPv6 address. With the port, it identifies the member.
        type: str
      server_id:
        description: Instead of an address, the id of an ECS server. Its primary port gives the address
          and the subnet.
        type: str
      protocol_port:
        description:
          - The member's port. Leave it out in an any-port or IP pool. Another port means another
            member.
          - From 0 to 65535.
        type: int
      subnet_cidr_id:
        description:
          - The Neutron id of the member's subnet.
          - If omitted, a new member gets the subnet that holds its address, which takes the right to read
            the VPC's subnets. Outside the VPC it becomes an IP member. V("") asks for an IP member; inside
            the VPC, one gets no traffic on Huawei Cloud without a route of its own.
          - Cannot be changed later.
        type: str
        aliases:
          - subnet_id
      weight:
        description:
          - The member's share of the requests; 1 if never set. With V(0) it gets no new ones.
          - From 0 to 100.
        type: int
      name:
        description:
          - A label. It does not identify the member.
          - At most 255 characters.
        type: str
      availability_zone:
        description:
          - The zone of an IP member, which a pool with zone affinity needs. Huawei Cloud only.
          - Needs API version v3.
        type: str
      admin_state_up:
        description: Reserved by the API. Taken so that its example requests work; never sent.
        type: bool
      state:
        description: V(absent) removes this member.
        type: str
        version_added: 1.1.0
  purge_members:
    description: Remove the members that O(members) does not list.
    type: bool
    default: false
  health_monitor:
    description: The pool's health check. V({}) deletes it. The HTTP options are ignored for other
      probes.
    type: dict
    suboptions:
      type:
        description:
          - The probe; V(UDP) means V(UDP_CONNECT). If omitted at creation, it is V(UDP_CONNECT) in
            UDP and QUIC pools, V(HTTP) if an HTTP option is set, and otherwise V(TCP).
          - One of V(TCP), V(UDP_CONNECT), V(HTTP), V(HTTPS), V(TLS), V(GRPC) or, with a warning, V(PING) or
            V(GRPCS).
        type: str
      delay:
        description:
          - Seconds between probes.
          - From 1 to 50. V(5) at creation, if omitted.
        type: int
      timeout:
        description:
          - Seconds to wait for an answer.
          - From 1 to 50. V(3) at creation, if omitted.
        type: int
      max_retries:
        description:
          - Successes in a row that make a member C(ONLINE).
          - From 1 to 10. V(3) at creation, if omitted.
        type: int
      max_retries_down:
        description:
          - Failures in a row that make a member C(OFFLINE).
          - From 1 to 10. Needs API version v3 or v2.0.
        type: int
      monitor_port:
        description:
          - The port to probe. V(0) goes back to the member's own. Any-port and IP pools need it.
          - From 1 to 65535.
        type: int
      domain_name:
        description:
          - The C(Host) header of a probe. V("") clears it.
          - At most 100 characters.
        type: str
      url_path:
        description: The path of a probe.
        type: str
      expected_codes:
        description: The healthy status codes, such as V(200), V(200,202) or V(200-204). Shared load
          balancers may ignore it.
        type: str
      http_method:
        description:
          - The method of a probe. Huawei Cloud only.
          - One of V(GET), V(HEAD), V(POST), V(PUT), V(DELETE), V(TRACE), V(OPTIONS), V(CONNECT) or
            V(PATCH).
        type: str
      admin_state_up:
        description: V(false) stops the probes.
        type: bool
      name:
        description:
          - A label.
          - At most 255 characters.
        type: str
  cascade:
    description: With O(state=absent), delete the members and the health monitor too. A pool that
      a policy uses is never deleted, but a listener's default pool is.
    type: bool
    default: false
"""

EXAMPLES = r"""
- name: Make a pool with a health check and two servers
  elbkit.cloud.elb_pool:
    name: web
    loadbalancer: shop
    protocol: HTTP
    lb_algorithm: LEAST_CONNECTIONS
    session_persistence: {type: HTTP_COOKIE}
    health_monitor: {type: HTTP, url_path: /health}
    members:
      - {address: 192.168.0.21, protocol_port: 8080}
      - {server_id: "{{ server_id }}", protocol_port: 8080, weight: 5}

- name: Switch stickiness off and keep only one server
  elbkit.cloud.elb_pool:
    name: web
    loadbalancer: shop
    session_persistence: {}
    members:
      - {address: 192.168.0.21, protocol_port: 8080}
    purge_members: true

- name: Delete it with its members and monitor
  elbkit.cloud.elb_pool:
    name: web
    loadbalancer: shop
    state: absent
    cascade: true
"""

RETURN = r"""
pool:
  description: The pool after the task, in the same shape on all API versions. Null with O(state=absent).
  returned: success
  type: dict
  contains:
    id:
      description: Its id, or C((known after apply)) in check mode.
      type: str
    name:
      description: As the option C(name).
      type: str
    description:
      description: As the option C(description).
      type: str
    protocol:
      description: As the option C(protocol).
      type: str
    lb_algorithm:
      description: As the option C(lb_algorithm).
      type: str
    session_persistence:
      description: As the option C(session_persistence).
      type: dict
    slow_start:
      description: As the option C(slow_start).
      type: dict
    member_deletion_protection_enable:
      description: As the option C(member_deletion_protection_enable).
      type: bool
    type:
      description: As the option C(type).
      type: str
    vpc_id:
      description: As the option C(vpc_id).
      type: str
    ip_version:
      description: The IP version.
      type: str
    quic_cid_hash_strategy:
      description: As the option C(quic_cid_hash_strategy).
      type: dict
    az_affinity:
      description: As the option C(az_affinity).
      type: dict
    any_port_enable:
      description: As the option C(any_port_enable).
      type: bool
    connection_drain:
      description: As the option C(connection_drain).
      type: dict
    pool_health:
      description: As the option C(pool_health).
      type: dict
    public_border_group:
      description: As the option C(public_border_group).
      type: str
    protection_status:
      description: As the option C(protection_status).
      type: str
    protection_reason:
      description: As the option C(protection_reason).
      type: str
    loadbalancers:
      description: Its load balancers, each as C(id).
      type: list
    listeners:
      description: Its listeners, each as C(id).
      type: list
    members:
      description: Its members, as M(elbkit.cloud.elb_member) returns them. Each has only C(id) unless
        the task read them.
      type: list
    healthmonitor_id:
      description: The id of its health monitor, or null.
      type: str
    provisioning_status:
      description: C(ACTIVE), C(ERROR) or C(PENDING_*).
      type: str
    project_id:
      description: Its project.
      type: str
    enterprise_project_id:
      description: Its enterprise project, on Huawei Cloud.
      type: str
    created_at:
      description: When it was created. Null where the cloud does not say.
      type: str
    updated_at:
      description: When it was last changed. Null where the cloud does not say.
      type: str
    health_monitor:
      description: Its health monitor, or null. It has only C(id) unless the task read it.
      type: dict
changes:
  description: What was changed, in order; in check mode, what would be. After a failure, the changes
    already made.
  returned: always
  type: list
  elements: dict
  contains:
    resource:
      description: The kind of resource, such as C(pool), C(member), C(healthmonitor) or C(l7policy).
      type: str
    name:
      description: Its name. A member has its address and port here, a monitor its pool's name.
      type: str
    action:
      description: C(create), C(update) or C(delete).
      type: str
    fields:
      description: The options that were set or changed.
      type: list
      elements: str
error:
  description: The C(operation), HTTP C(status), error C(code), C(request_id) and C(hint) of the request
    that failed.
  returned: when a request failed
  type: dict
"""

from ..module_utils._pools.pool_task import PoolTask
from ..module_utils._run.jobs import writing
from ..module_utils._run.module_process import run_module

MODULE = writing(PoolTask)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()

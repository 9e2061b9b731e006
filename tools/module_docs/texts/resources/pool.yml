---
options:
  id: Id of an existing pool, instead of finding it by name.
  name:
    - Name of the pool, matched exactly within O(loadbalancer) or O(listener). With O(id), a different name renames it.
    - Without a name and an id, a nameless pool with these options is created unless one exists.
  loadbalancer:
    - Name or id of the load balancer. A policy's target pool takes this, not O(listener).
    - To create a pool, give this, O(listener) or O(type).
  listener: Name or id of a listener. A new pool becomes its default pool.
  protocol: How the load balancer talks to the members. It must fit the listener's protocol. API versions v2 and v2.0
    have only the first three.
  lb_algorithm: How a member is chosen. V(QUIC_CID) is for QUIC pools. The tuple hashes are for IP pools, which get
    V(5_TUPLE_HASH) if this is omitted.
  session_persistence:
    description: Keeps a client on one member. V({}) switches it off. A new QUIC pool gets V(SOURCE_IP).
    suboptions:
      type: TCP, UDP and QUIC pools take V(SOURCE_IP); HTTP and HTTPS pools take the cookie types.
      cookie_name: The application's cookie; for V(APP_COOKIE) only, which needs it. The cloud may allow only 64
        characters on a shared load balancer and 255 on a dedicated one.
      persistence_timeout: Minutes. At most 60 in TCP, UDP and QUIC pools.
  slow_start:
    description: Raises a new member's share gradually. V({}) switches it off. Dedicated load balancers only. It may
      stop O(session_persistence) from working.
    suboptions:
      enable: Whether it is on.
      duration: Seconds until a member has its full weight.
  member_deletion_protection_enable: While V(true), no member can be removed.
  type: V(instance) takes any member and goes with O(vpc_id). V(ip) takes only IP members.
  vpc_id: Name or id of the VPC of the members. Needs O(type=instance), which in turn needs it.
  ip_version: The address families of the members. Open Telekom Cloud chooses it itself.
  quic_cid_hash_strategy:
    description: The part of the connection id that V(QUIC_CID) hashes. V({}) restores the defaults.
    suboptions:
      len: Its length; 3 if never set.
      offset: Where it starts; 1 if never set.
  az_affinity:
    description: Keeps traffic in the load balancer's own availability zone. V({}) switches it off.
    suboptions:
      enable: Whether it is on.
      az_minimum_healthy_member_percentage: The share of a zone's members that must be healthy. Giving it sets the count
        to V(-1).
      az_minimum_healthy_member_count: The number of a zone's members that must be healthy. Giving it sets the
        percentage to V(-1).
      az_unhealthy_fallback_strategy: Where traffic goes below that threshold.
  any_port_enable: Send each request to the port that it came in on. Members then need no port.
  connection_drain:
    description: Lets a removed member's connections finish. V({}) switches it off.
    suboptions:
      enable: Whether it is on.
      timeout: Seconds until they are closed.
  pool_health:
    description: What happens when members are unhealthy. V({}) switches it off.
    suboptions:
      minimum_healthy_member_count: With V(1), traffic goes to all members when none is healthy.
  public_border_group: V(center), or an edge site.
returns:
  ip_version: The IP version.
  members: Its members, as M(elbkit.cloud.elb_member) returns them. Each has only C(id) unless the task read them.
  healthmonitor_id: The id of its health monitor, or null.
adds:
  health_monitor:
    description: Its health monitor, or null. It has only C(id) unless the task read it.
    type: dict

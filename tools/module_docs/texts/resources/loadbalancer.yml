---
options:
  id: Id of an existing load balancer, instead of finding it by name.
  name: Name of the load balancer, matched exactly. With O(id), a different name renames it.
  guaranteed: V(true) is a dedicated load balancer, V(false) a shared one. If omitted, API version v3 creates a
    dedicated one and the others a shared one.
  vip_subnet_cidr_id: The subnet of the private address, by its name or either of its ids. On a dedicated load balancer,
    changing it changes the address and V("") unbinds it.
  vip_address: The private IPv4 address; a free one if never set.
  vpc_id: Name or id of the VPC. It follows from the subnet, and tells subnets of one name apart.
  availability_zone_list: The zones, which a dedicated load balancer needs. Only Huawei Cloud can change them later, and
    leaving a zone can drop connections.
  ipv6_vip_virsubnet_id: The IPv6 subnet, by its name or either of its ids. V("") unbinds it.
  ipv6_vip_address: The IPv6 address. Open Telekom Cloud chooses it itself, so it is not sent there.
  ipv6_bandwidth:
    description: The shared bandwidth for IPv6. V({}) clears it. Huawei Cloud shows only whether there is one, so to
      change it there, clear it first.
    suboptions:
      id: Its id.
  l4_flavor_id: Name or id of the flavor for TCP and UDP, as M(elbkit.cloud.elb_capacity_info) lists them.
    Scaling down drops connections. It cannot be cleared.
  l7_flavor_id: Name or id of the flavor for HTTP and HTTPS. Scaling down drops connections. It cannot be cleared.
  elb_virsubnet_ids: The subnets from which members are reached, each by its name or either of its ids.
  ip_target_enable: Allow IP members, which may be outside the VPC.
  deletion_protection_enable: While V(true), the load balancer cannot be deleted.
  public_ip:
    description:
      - The id, address or name of the public IP to bind, in place of the one that it has. V("") unbinds that.
      - One that another resource has is refused, and none is ever released.
      - This takes rights on public IPs, except for an id at the creation of a dedicated load balancer.
    version_added: 1.1.0
  publicip_ids: The id of an existing public IP to bind at creation. O(public_ip) does that at any time.
  publicip:
    description: A new public IP for a new dedicated load balancer, which it outlives. The task fails if the load balancer
      exists and has none.
    suboptions:
      network_type: Its type.
      ip_version: Its IP version.
      description: Free text.
      bandwidth:
        description: The id of a shared bandwidth, or the description of a new one.
        suboptions:
          id: Id of a shared bandwidth.
          name: Name of a new one.
          size: Mbit/s.
          charge_mode: How it is billed.
          share_type: V(PER) for a bandwidth of its own.
  autoscaling:
    description: Elastic scaling. V({}) switches it off.
    suboptions:
      enable: Whether it is on.
      min_l7_flavor_id: Name or id of the smallest flavor to scale down to.
  charge_mode: How it is billed. On a dedicated load balancer the flavor decides. Only Huawei Cloud reports it.
  waf_failure_action: What happens to traffic when the WAF fails.
  admin_state_up: V(false) disables it, with API version v3.
  provider: Reserved by the API; never sent.
returns:
  publicip_id: The id of its public IPv4 address, or null. C(publicips) has the address.
  vip_port_id: The network port of its private address.
  pools: Its pools, each as C(id).
  eips: Its public addresses.
  publicips: The same addresses, in the API's newer form.
adds:
  access_log:
    description: The C(id), C(log_group_id) and C(log_topic_id) of its access log. Null if it has none, if that cannot be
      read, or if a task that writes does not have the option.
    type: dict
    version_added: 1.1.0

---
options:
  id: Id of an existing load balancer, instead of finding it by name.
  name: Name of the load balancer, matched exactly. With O(id), a different name renames it.
  guaranteed: V(true) is a dedicated load balancer, V(false) a shared one. If omitted, API version v3 creates a
    dedicated one and the others a shared one.
  vip_subnet_cidr_id: The Neutron id of the subnet of the private address. On a dedicated load balancer, changing it
    changes the address and V("") unbinds it.
  vip_address: The private IPv4 address; a free one if never set.
  vpc_id: The VPC.
  availability_zone_list: The zones, which a dedicated load balancer needs.
  ipv6_vip_virsubnet_id: The Neutron network id of the IPv6 subnet. V("") unbinds it.
  ipv6_vip_address: The IPv6 address. Open Telekom Cloud chooses it itself, so it is not sent there.
  ipv6_bandwidth:
    description: The shared bandwidth for IPv6. V({}) clears it. Huawei Cloud shows only whether there is one, so to
      change it there, clear it first.
    suboptions:
      id: Its id.
  l4_flavor_id: The flavor for TCP and UDP. Scaling down drops connections. It cannot be cleared.
  l7_flavor_id: The flavor for HTTP and HTTPS. Scaling down drops connections. It cannot be cleared.
  elb_virsubnet_ids: The Neutron network ids of the subnets from which members are reached.
  ip_target_enable: Allow IP members, which may be outside the VPC.
  deletion_protection_enable: While V(true), the load balancer cannot be deleted.
  publicip_ids: The id of an existing public IP to bind.
  publicip:
    description: A new public IP. It is used only at creation, and outlives the load balancer.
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
      min_l7_flavor_id: The smallest flavor to scale down to.
  charge_mode: How it is billed. On a dedicated load balancer the flavor decides. Huawei Cloud only.
  waf_failure_action: What happens to traffic when the WAF fails. Huawei Cloud only.
  admin_state_up: V(false) disables it, on Huawei Cloud with API version v3.
  provider: Reserved by the API; never sent.
returns:
  vip_port_id: The network port of its private address.
  pools: Its pools, each as C(id).
  eips: Its public addresses.
  publicips: The same addresses, in the API's newer form.

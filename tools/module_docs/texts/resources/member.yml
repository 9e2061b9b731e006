---
options:
  address: The member's IPv4 or IPv6 address. With the port, it identifies the member.
  server_id: Instead of an address, the name or id of an ECS server. Its primary port gives the address and the subnet.
    A name takes the right to list servers.
  protocol_port: The member's port. Leave it out in an any-port or IP pool. Another port means another member.
  subnet_cidr_id:
    - The member's subnet, by its name or either of its ids.
    - If omitted, a new member gets the subnet that holds its address, which takes the right to read the VPC's subnets.
      Outside the VPC it becomes an IP member. V("") asks for an IP member; inside the VPC, one gets no traffic on
      Huawei Cloud without a route of its own.
  weight: The member's share of the requests; 1 if never set. With V(0) it gets no new ones.
  name: A label. It does not identify the member.
  availability_zone: The zone of an IP member, which a pool with zone affinity needs.
returns:
  status: The status that each listener sees.
  reason:
    description: Why the last health check failed, with C(reason_code); or null.
    type: dict
  ip_version: The IP version.
  member_type: C(ip) or C(instance), on API version v3.
  instance_id: The id of its ECS server, on API version v3.
adds:
  health: The worst status that any listener sees, such as C(ONLINE), C(OFFLINE) or C(NO_MONITOR).

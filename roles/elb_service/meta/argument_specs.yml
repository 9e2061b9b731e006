---
argument_specs:
  main:
    short_description: Apply one spec of a load balancer with its certificates, pools and listeners
    version_added: 1.0.0
    author: The elbkit.cloud maintainers (@elbkit)
    description:
      - Runs M(elbkit.cloud.elb_service) and registers its result as C(elb_service_result).
    options:
      elb_service_spec:
        description: The spec, as O(elbkit.cloud.elb_service#module:spec) describes it.
        type: dict
        required: true
      elb_service_state:
        description: With V(absent), delete what the spec could create.
        type: str
        choices: [present, absent]
        default: present

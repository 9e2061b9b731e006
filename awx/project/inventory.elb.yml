---
# Each member of each load balancer becomes a host. `loadbalancers: [shop]` narrows that.
plugin: elbkit.cloud.elb

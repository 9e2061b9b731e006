"""The life cycle of a listener and of all that it uses, on a server that we did not write."""

from __future__ import annotations

from tests.live.tasks import MODERN, LiveTasks
from tests.support.policies import host, prefix

ON_LOADBALANCER = ("elb_listener", "elb_pool", "elb_l7policy", "elb_l7policies")


class LifeCycle(LiveTasks):
    """Works on a listener of its own, so that no existing traffic is touched, nor the load balancer itself."""

    def __init__(self, connection, loadbalancer, port, member_address):
        super().__init__(connection)
        self.loadbalancer, self.port, self.address = loadbalancer, port, member_address
        self.listener, self.first, self.second, self.group, self.tls_policy = (
            f"{self.prefix}-{name}" for name in ("listener", "a", "b", "group", "tls")
        )

    def attempt(self, module, check=False, **options):
        owner = {"loadbalancer": self.loadbalancer} if module in ON_LOADBALANCER else {}
        return super().attempt(module, check, **owner, **options)

    def _exercise(self):
        has_v3 = self._offers("elb_capacity_info")
        has_groups = has_v3 and self._offers("elb_ipgroup_info", name=self.group)
        if has_groups:
            self.delete_at_the_end("elb_ipgroup", self.group)
        for module, name in (("elb_pool", self.second), ("elb_pool", self.first), ("elb_listener", self.listener)):
            self.delete_at_the_end(module, name, cascade=True)
        self.change("elb_listener", name=self.listener, protocol="HTTP", protocol_port=self.port)
        self._pools_and_policies()
        if has_v3:
            self._capacity()
            self._tags()
        if has_groups:
            self._group()
        if has_v3 and self._offers("elb_security_policy_info", name=self.tls_policy):
            self._tls_policy()

    def _offers(self, query, **options):
        """Tell whether the API version and the region have it. Any other failure is one of the test."""
        result = self.attempt(query, **options)
        if not result.get("failed"):
            return True
        message = result["msg"]
        assert message.startswith("api_version: ") or "does not have the operation" in message, message
        print(f"skipped what needs {query}: {message}", flush=True)
        return False

    def _pools_and_policies(self):
        on_listener = {"listener": self.listener}
        policy = {**on_listener, "name": f"{self.prefix}-api"}
        members = [{"address": self.address, "protocol_port": port} for port in (8080, 8081)]
        self.change(
            "elb_pool",
            name=self.first,
            protocol="HTTP",
            description="a & b 100% 维护",
            session_persistence={"type": "HTTP_COOKIE"},
        )
        self.change(
            "elb_pool", name=self.first, lb_algorithm="LEAST_CONNECTIONS", description="", session_persistence={}
        )
        self.change(
            "elb_pool", name=self.second, protocol="HTTP", health_monitor={"url_path": "/health"}, members=members
        )
        self.change(
            "elb_pool",
            name=self.second,
            health_monitor={"delay": 9},
            members=[{**members[0], "weight": 0}],
            purge_members=True,
        )

        self.change(
            "elb_l7policy", **policy, action="REDIRECT_TO_POOL", redirect_pool=self.first, rules=[prefix("/api")]
        )
        self.change(
            "elb_l7policy", **policy, rules=[host("a.example.com"), {**prefix("/v2"), "compare_type": "EQUAL_TO"}]
        )
        self.change(
            "elb_l7policy", **policy, redirect_pool=self.second, description="moved", rules=[host("b.example.com")]
        )
        refusal = self.attempt("elb_pool", name=self.second, state="absent", cascade=True)
        assert policy["name"] in refusal.get("msg", ""), refusal

        row = {
            "name": f"{self.prefix}-shop",
            "action": "REDIRECT_TO_POOL",
            "redirect_pool": self.first,
            "rules": [prefix("/shop")],
        }
        expect = [{"request": {"path": "/shop/cart"}, "pool": self.first}]
        self.change("elb_l7policies", **on_listener, policies=[row], purge=True, expect=expect)
        self.change("elb_l7policy", **on_listener, name=row["name"], state="absent")
        self.change("elb_pool", name=self.first, state="absent")

    def _capacity(self):
        found = self.attempt("elb_capacity_info")
        assert all(found.get(part) for part in ("flavors", "availability_zones", "quotas")), found
        print(f"ok  elb_capacity_info: {len(found['flavors'])} flavors, {len(found['quotas'])} quotas", flush=True)

    def _tags(self):
        self.change("elb_listener", name=self.listener, tags={"elbkit-test": "1", "elbkit-old": "1"})
        self.change("elb_listener", name=self.listener, tags={"elbkit-test": "2"}, purge_tags=True)

    def _group(self):
        def use(**access):
            return self.change("elb_listener", name=self.listener, ipgroup=access)["listener"]

        self.change("elb_ipgroup", name=self.group, ip_list=["192.0.2.1/32", "198.51.100.0/24"])
        use(ipgroup=self.group)
        self.change("elb_ipgroup", name=self.group, ip_list=["192.0.2.1", {"ip": "203.0.113.7", "description": "VPN"}])
        refusal = self.attempt("elb_ipgroup", name=self.group, state="absent")
        assert self.listener in refusal.get("msg", ""), refusal
        use()
        use(enable_ipgroup=True, type="black")
        if use(ipgroup=[])["ipgroup"]:
            print("This cloud does not detach a group, so the listener goes first.", flush=True)
            self.change("elb_listener", name=self.listener, state="absent", cascade=True)
        self.change("elb_ipgroup", name=self.group, state="absent")

    def _tls_policy(self):
        self.delete_at_the_end("elb_security_policy", self.tls_policy)
        self.change("elb_security_policy", name=self.tls_policy, **MODERN)
        self.change("elb_security_policy", name=self.tls_policy, protocols=["TLSv1.2"], ciphers=MODERN["ciphers"][:1])
        self.change("elb_security_policy", name=self.tls_policy, state="absent")

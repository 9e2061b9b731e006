"""The life cycle of pools, policies and rules on a server that we did not write."""

from __future__ import annotations

import secrets

from tests.support.cloud import run_module
from tests.support.policies import host, prefix


class LifeCycle:
    """Works on a listener of its own, so that no existing traffic is touched."""

    def __init__(self, connection, loadbalancer, port, member_address):
        self.connection, self.loadbalancer, self.port, self.address = connection, loadbalancer, port, member_address
        self.prefix = f"elbkit-test-{secrets.token_hex(4)}"
        self.listener, self.first, self.second = (f"{self.prefix}-{name}" for name in ("listener", "a", "b"))

    def attempt(self, module, check=False, **options):
        return run_module(module, {**self.connection, "loadbalancer": self.loadbalancer, **options}, check)

    def change(self, module, **options):
        """Run a task three times: a dry run that foretells it, the real run, and a rerun that changes nothing."""
        dry, real, again = (self.attempt(module, check, **options) for check in (True, False, False))
        failures = [result["msg"] for result in (dry, real, again) if result.get("failed")]
        assert not failures, failures[0]
        assert real["changed"], f"{module} had nothing to do"
        assert (dry["changes"], dry["diff"]) == (real["changes"], real["diff"]), f"the dry run differs: {dry}"
        assert not again["changed"], f"the rerun changed {again['changes']}"
        print(
            f"ok  {module}:", ", ".join(f"{item['action']} {item['resource']}" for item in real["changes"]), flush=True
        )
        return real

    def run(self):
        try:
            self._exercise()
        finally:
            self._clean_up()

    def _exercise(self):
        on_listener = {"listener": self.listener}
        policy = {**on_listener, "name": f"{self.prefix}-api"}
        members = [{"address": self.address, "protocol_port": port} for port in (8080, 8081)]
        self.change("elb_listener", name=self.listener, protocol="HTTP", protocol_port=self.port)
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

    def _clean_up(self):
        results = [
            self.attempt(module, name=name, state="absent", cascade=True)
            for module, name in (("elb_listener", self.listener), ("elb_pool", self.first), ("elb_pool", self.second))
        ]
        failures = [result["msg"] for result in results if result.get("failed")]
        assert not failures, f"Delete what is named {self.prefix}-* by hand: {failures}"

"""A service to release on, and what the simulator holds of it."""

from __future__ import annotations

from tests.support.life_cycle import members
from tests.support.playbooks import key_environment, kill, run_playbook
from tests.support.policies import to_pool

ONE, TWO, THREE, NEW = (f"192.168.9.{number}" for number in (1, 2, 3, 5))
# The default monitor's.
WINDOW = 19
QUICK_MONITOR = {"type": "TCP", "delay": 1, "timeout": 1, "max_retries": 1, "max_retries_down": 1}
# Ansible does not call sudo to become the user that it is already.
NO_SUDO = {"ansible_become": "true", "ansible_become_user": "somebody", "ansible_become_exe": "/no/sudo"}
ROUTE = {"loadbalancer": "demo", "listener": "https", "policy": "api", "from_pool": "blue", "to_pool": "green"}


def add_pool(cloud, name, listed, monitor=None, policy=None):
    monitor = {"type": "TCP"} if monitor is None else monitor
    cloud.run("elb_pool", name=name, loadbalancer="demo", protocol="HTTP", health_monitor=monitor, members=listed)
    if policy:
        cloud.run("elb_l7policy", listener="https", **to_pool(policy, pool=name))


def build_service(cloud, monitor=None):
    """The policy api sends all to blue. No policy uses green."""
    add_pool(cloud, "blue", [*members(1, weight=7, name="one"), *members(2, weight=3)], monitor, policy="api")
    add_pool(cloud, "green", members(5), monitor)
    cloud.sim.requests.clear()


def members_of(sim, pool):
    pool_id = sim.one("pool", pool)["id"]
    return sorted((item for item in sim.all("member") if item["pool_id"] == pool_id), key=lambda item: item["address"])


def weights(sim, pool="blue"):
    return [member["weight"] for member in members_of(sim, pool)]


def names(sim, pool="blue"):
    return [member["name"] for member in members_of(sim, pool)]


def shares(sim):
    policy = sim.one("l7policy", "api")
    targets = policy.get("redirect_pools_config") or [{"pool_id": policy["redirect_pool_id"], "weight": 1}]
    return {sim.one("pool", item["pool_id"])["name"]: item["weight"] for item in targets}


def set_shares(sim, **by_name):
    targets = [{"pool_id": sim.one("pool", name)["id"], "weight": weight} for name, weight in by_name.items()]
    sim.change("l7policy", sim.one("l7policy", "api")["id"], redirect_pools_config=targets)


def after_each_write(sim, look):
    """Return a list that gets what ``look`` returns after each write."""
    seen = []
    sim.after_write.append(lambda: seen.append(look()))
    return seen


def at_write(sim, number, act):
    """Act once, after the write with this number from now has been stored and before it is answered."""
    count = iter(range(1, 10**6))
    sim.after_write.append(lambda: next(count) == number and act())


def role(name, how="include_role", **variables):
    prefixed = {f"{name}_{key}": value for key, value in variables.items()}
    return {f"ansible.builtin.{how}": {"name": f"elbkit.cloud.{name}"}, "vars": prefixed}


def run(sim, folder, playbook, *options, killed_at_write=None, environment=None, **keywords):
    """With ``killed_at_write`` the run may end either way."""
    if killed_at_write:
        keywords.update(
            expect_failure=None, started=lambda process: at_write(sim, killed_at_write, lambda: kill(process))
        )
    hooks = list(sim.after_write)
    try:
        variables = {**key_environment(sim.info), **(environment or {})}
        return run_playbook(folder, playbook, *options, environment=variables, **keywords)
    finally:
        sim.after_write[:] = hooks


def inventory(folder, *hosts, **variables):
    """Return the options for hosts that are names only: whatever they run, runs here."""
    lines = [f"{host} ansible_connection=local" for host in hosts]
    (folder / "hosts").write_text("\n".join([*lines, "[all:vars]", *(f"{k}={v}" for k, v in variables.items())]))
    return "-i", "hosts"


def last_error(playbook_run):
    return [event for event in playbook_run.events if event["status"] == "failed"][-1]["result"]["msg"]

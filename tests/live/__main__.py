"""Run the life cycle on the account in the environment, but only if a load balancer is named for it."""

from __future__ import annotations

import os
import sys

from tests.collection_tree import link_collection

NEEDED = ("ELB_LIVE_LOADBALANCER", "ELB_LIVE_MEMBER_ADDRESS")
# Any of these asks for a load balancer of the test's own.
OWN = ("SUBNET", "VPC", "ZONES", "PUBLIC_IP", "LOG_GROUP_ID", "LOG_STREAM_ID")


def own_loadbalancer() -> dict[str, object]:
    """Return the arguments of ``OwnLoadBalancer``; none if it is not asked for."""
    subnet, vpc, zones, public_ip, group, stream = values = [os.environ.get(f"ELB_LIVE_{name}") or None for name in OWN]
    if not any(values):
        return {}
    if not subnet:
        sys.exit("Nothing was run. A load balancer of the test's own needs ELB_LIVE_SUBNET; see docs/testing.md.")
    if bool(group) != bool(stream):
        sys.exit("Nothing was run. Set both ELB_LIVE_LOG_GROUP_ID and ELB_LIVE_LOG_STREAM_ID, or neither.")
    return {
        "subnet": subnet,
        "vpc": vpc,
        "zones": list(dict.fromkeys((zones or "").replace(",", " ").split())),
        "public_ip": public_ip,
        "access_log": group and {"log_group_id": group, "log_topic_id": stream},
    }


def main() -> None:
    if not all(os.environ.get(name) for name in NEEDED):
        sys.exit(f"Nothing was run. Set your credentials, {' and '.join(NEEDED)}; see docs/testing.md.")
    own = own_loadbalancer()
    sys.path.insert(0, str(link_collection()))
    from tests.live.life_cycle import LifeCycle
    from tests.live.own_loadbalancer import OwnLoadBalancer

    loadbalancer, address = (os.environ[name] for name in NEEDED)
    LifeCycle({}, loadbalancer, int(os.environ.get("ELB_LIVE_PORT", "58080")), address).run()
    if own:
        OwnLoadBalancer({}, **own).run()
    print("The life cycle passed, and all that it made is gone.")


if __name__ == "__main__":
    main()

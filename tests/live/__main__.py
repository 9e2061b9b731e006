"""Run the life cycle on the account in the environment, but only if a load balancer is named for it."""

from __future__ import annotations

import os
import sys

from tests.collection_tree import link_collection

NEEDED = ("ELB_LIVE_LOADBALANCER", "ELB_LIVE_MEMBER_ADDRESS")


def main() -> None:
    if not all(os.environ.get(name) for name in NEEDED):
        sys.exit(f"Nothing was run. Set your credentials, {' and '.join(NEEDED)}; see docs/testing.md.")
    sys.path.insert(0, str(link_collection()))
    from tests.live.life_cycle import LifeCycle

    loadbalancer, address = (os.environ[name] for name in NEEDED)
    LifeCycle({}, loadbalancer, int(os.environ.get("ELB_LIVE_PORT", "58080")), address).run()
    print("The life cycle passed, and all that it made is gone.")


if __name__ == "__main__":
    main()

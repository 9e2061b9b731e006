"""Serve the simulator until SIGTERM or SIGINT."""

from __future__ import annotations

import argparse
import json
import signal
from typing import Any

from .fixtures import create_demo
from .simulator import Simulator
from .switches import ALTERNATIVES


def parse_switch(text: str) -> tuple[str, Any]:
    name, separator, value = text.partition("=")
    if not separator or name not in ALTERNATIVES:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE with one of: {', '.join(ALTERNATIVES)}")
    if name == "ignored_fields":
        return name, tuple(value.split(","))
    try:
        return name, json.loads(value.lower())
    except ValueError:
        return name, value


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.simulator", description=__doc__)
    parser.add_argument("--port", type=int, default=0, help="port on 127.0.0.1; 0 picks a free one")
    parser.add_argument("--profile", choices=("huawei", "otc"), default="huawei")
    parser.add_argument("--switch", type=parse_switch, action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--empty", action="store_true", help="start without the demo load balancers")
    parser.add_argument("--separate-ports", action="store_true", help="serve IAM, VPC and ECS on ports of their own")
    parser.add_argument("--agency-demo", action="store_true", help="also put the demo in the granting account")
    options = parser.parse_args()
    try:
        simulator = Simulator(
            options.profile,
            options.empty,
            port=options.port,
            log=False,
            separate_ports=options.separate_ports,
            **dict(options.switch),
        )
    except ValueError as error:
        parser.error(str(error))
    if options.agency_demo:
        create_demo(simulator.granting_account)

    # Blocked before any thread starts, so that only sigwait receives them. A shell makes its
    # background jobs ignore SIGINT, hence the reset.
    stop_signals = {signal.SIGTERM, signal.SIGINT}
    signal.pthread_sigmask(signal.SIG_BLOCK, stop_signals)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with simulator:
        print(json.dumps(simulator.info), flush=True)
        signal.sigwait(stop_signals)


if __name__ == "__main__":
    main()

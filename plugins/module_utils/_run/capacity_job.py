# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The module ``elb_capacity_info``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._dialect import V3
from .._errors import optional_read
from .._parallel import run_concurrently
from .._problems import Code, Problem
from .._schema.field import Record
from .._schema.options import OptionParser
from .jobs import Job, Module, Run

# The keys that a result has, each with its value if the server leaves it out.
FLAVOR_KEYS: Record = {"id": None, "name": "", "type": None, "shared": None, "flavor_sold_out": False, "info": {}}
ZONE_KEYS: Record = {"code": None, "state": None, "protocol": [], "public_border_group": None, "category": None}


def _with_only_keys(item: Mapping[str, Any], keys: Mapping[str, Any]) -> Record:
    return {key: default if item.get(key) is None else item[key] for key, default in keys.items()}


def _capacity(run: Run) -> Record:
    api = run.catalog.api
    read: dict[str, Any] = {}
    run_concurrently(
        lambda: read.update(flavors=api.flavors()),
        lambda: read.update(zones=api.zones()),
        lambda: read.update(quotas=optional_read(api.quotas)),
    )
    if read["quotas"] is None:
        text = "The return value quotas is empty. This region has no API for quotas, or this user may not read them."
        run.catalog.warnings.append(Problem(Code.NOTICE, "", text))
    flavors = [_with_only_keys(flavor, FLAVOR_KEYS) for flavor in read["flavors"]]
    flavors.sort(key=lambda flavor: flavor["name"])
    zones = []
    for number, zone_set in enumerate(read["zones"]):
        zones += [{**_with_only_keys(zone, ZONE_KEYS), "set": number} for zone in zone_set]
    return {"flavors": flavors, "availability_zones": zones, "quotas": read["quotas"] or {}}


def _prepare(_arguments: Mapping[str, Any], parser: OptionParser) -> Job:
    parser.require_version(V3, "any flavor, zone or quota")
    return _capacity


CAPACITY = Module(options={}, prepare=_prepare)

# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The bodies that create and update a resource in each API version.

A "kind" is the API's name for a type of resource. A "record" is one resource as a dict, with the field names of v3.
A "dialect" is one API version on one cloud.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._dialect import Dialect
from .._schema.field import Record

# The fields of v3 that have another name in v2 and v2.0.
V2_SPELLINGS = {"subnet_cidr_id": "subnet_id", "vip_subnet_cidr_id": "vip_subnet_id"}


def is_wrapped(kind: str, dialect: Dialect) -> bool:
    """Tell whether requests and answers have the resource under the key ``kind``, and not at their top level."""
    return kind != "certificate" or dialect.version == "v3"


def request_body(kind: str, values: Mapping[str, Any], dialect: Dialect) -> Record:
    fields = request_fields(values, dialect)
    return {kind: fields} if is_wrapped(kind, dialect) else fields


def request_fields(values: Mapping[str, Any], dialect: Dialect) -> Record:
    """Return a record's fields as the API version wants them."""
    spellings = {} if dialect.version == "v3" else V2_SPELLINGS
    fields = {spellings.get(name, name): value for name, value in values.items()}
    ipgroup = fields.get("ipgroup")
    if ipgroup:
        # A record has a list of ids. The API has one text with commas.
        fields["ipgroup"] = {**ipgroup, "ipgroup_id": ",".join(ipgroup["ipgroup_id"])}
    return fields

# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The values and checks that only a new member needs.

An implied value is sent although the task does not set it. An IP member is a member without a subnet.
"""

from __future__ import annotations

from .._engine.comparison import Comparison
from .._http.hints import Hint
from .._placeholders import is_placeholder
from .._problems import Code, Problem, under
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .member_subnet import choose_subnet, is_ipv6, wrong_subnet_errors

SUBNET_HINT = Hint(
    "A member without the option subnet got the load balancer's subnet. "
    "If its address is in another subnet, give that subnet."
)


def complete_new_member(
    catalog: Catalog, pool: Record, comparison: Comparison, wanted: Record, location: Record, option_prefix: str
) -> None:
    """Add the implied values and the errors of a new member to ``comparison``.

    ``location`` has the member's ``address``. For a server it also has ``subnet_cidr_id`` and ``server_id``.
    """
    if pool["protocol"] == "IP":
        comparison.set_implied("protocol_port", 0)
    implied_subnet = _implied_subnet(catalog, pool, comparison, wanted, location, option_prefix)
    if implied_subnet:
        comparison.set_implied("subnet_cidr_id", implied_subnet)
    member = comparison.after
    member["instance_id"] = location.get("server_id")
    comparison.errors += under(option_prefix, _pool_mismatches(catalog, pool, member))

    # A subnet that was chosen for the address needs no check.
    has_subnet_of_server = bool(implied_subnet) and implied_subnet == location.get("subnet_cidr_id")
    if wanted.get("subnet_cidr_id") or has_subnet_of_server:
        comparison.errors += wrong_subnet_errors(catalog, pool, member, wanted.get("server_id", ""), option_prefix)


def _implied_subnet(
    catalog: Catalog, pool: Record, comparison: Comparison, wanted: Record, location: Record, option_prefix: str
) -> str | None:
    """Return the subnet to send if the task names no subnet. Otherwise, or for an IP member, return None."""
    if wanted.get("subnet_cidr_id"):
        return None
    # An empty subnet asks for an IP member.
    wants_no_subnet = "subnet_cidr_id" in wanted
    server_subnet: str | None = location.get("subnet_cidr_id")
    if server_subnet and not wants_no_subnet:
        return server_subnet
    if is_placeholder(location["address"]):
        return None
    subnet = choose_subnet(catalog, pool, comparison, option_prefix, wants_no_subnet=wants_no_subnet)
    # A subnet that was read is known to contain the address. Any other subnet is a guess.
    if subnet and not catalog.external.subnets.already_read(subnet):
        comparison.hints.append(SUBNET_HINT)
    return subnet


def _pool_mismatches(catalog: Catalog, pool: Record, member: Record) -> list[Problem]:
    """Return why the pool cannot have this member."""
    errors = []
    has_subnet = bool(member["subnet_cidr_id"])
    if pool["protocol"] == "IP" and not has_subnet:
        text = "This option is required in a pool of protocol IP."
        errors.append(Problem(Code.MISSING_OPTION, "subnet_cidr_id", text))
    if _refuses_ip_members(catalog, pool) and _is_ip_member(catalog, pool, member):
        text = f"A {pool['protocol']} pool on Open Telekom Cloud cannot have IP members."
        errors.append(Problem(Code.UNSUPPORTED, "address", text))
    if is_ipv6(member["address"]) and _accepts_only_ipv4(catalog, pool):
        errors.append(Problem(Code.CONFLICT, "address", "An IPv6 member needs a pool with ip_version dualstack."))
    if _has_az_affinity(pool) and not has_subnet and not member["availability_zone"]:
        text = "This option is required for an IP member of a pool with az_affinity."
        errors.append(Problem(Code.MISSING_OPTION, "availability_zone", text))
    return errors


def _refuses_ip_members(catalog: Catalog, pool: Record) -> bool:
    return pool["protocol"] in ("UDP", "QUIC") and not catalog.dialect.accepts_ip_members_in_udp_pools


def _accepts_only_ipv4(catalog: Catalog, pool: Record) -> bool:
    if pool["ip_version"]:
        return bool(pool["ip_version"] == "v4")
    # A new HTTP or HTTPS pool gets v4 by default. The documents disagree about the default of other protocols.
    gets_v4 = is_placeholder(pool["id"]) and pool["protocol"] in ("HTTP", "HTTPS")
    # Where the user cannot choose the IP version, the cloud decides whether it accepts the member.
    return gets_v4 and catalog.dialect.accepts_pool_ip_version


def _has_az_affinity(pool: Record) -> bool:
    return bool((pool["az_affinity"] or {}).get("enable"))


def _is_ip_member(catalog: Catalog, pool: Record, member: Record) -> bool:
    if member["subnet_cidr_id"]:
        return False
    # If a dry run does not know the load balancer yet, the member may still get a subnet in the real run.
    return not any(loadbalancer_id in catalog.overlay.unresolved for loadbalancer_id in ids_of(pool["loadbalancers"]))

# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Advice for the user about a failed request."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from .._errors import RequestFailed

QUOTA_CODES = ("ELB.8905", "ELB.9807", "ELB.5151", "ELB.1091", "ELB.2001", "ELB.6091")
# These codes say only that a request is bad or in conflict. Any other code of ELB names its own cause.
GENERAL_CODES = ("ELB.8902", "ELB.8907", "ELB.9899", "ELB.0002", "ELB.1001")
HINTS_BY_CODE = {
    **dict.fromkeys(QUOTA_CODES, "A quota is used up. Delete unused resources, or ask for a higher quota."),
    **dict.fromkeys(
        ("ELB.9802", "ELB.9803", "ELB.9804", "SYS.0403", "VPC.2201", "Pdp.0001", "IAM.0003"),
        "The IAM policy of this user does not allow the operation.",
    ),
    **dict.fromkeys(
        ("APIGW.0101", "ELB.1110"), "This cloud or region does not have the operation. Check endpoint and api_version."
    ),
    **dict.fromkeys(
        ("ELB.1011", "ELB.5013", "ELB.5051", "ELB.5053"),
        "Check that the certificate is PEM text. For a server certificate, check that the key belongs to it.",
    ),
    "ELB.1109": "The account needs real-name verification.",
    "ELB.6200": "Another listener of the load balancer has this port.",
    "ELB.8903": "Check endpoint, api_version and the user's permissions.",
    "ELB.8931": "An IPv6 member needs a pool with ip_version dualstack.",
    "ELB.8934": "The load balancer's backend subnet has no free address. Add a subnet to elb_virsubnet_ids.",
    "ELB.8938": "This pool's protocol does not accept IP members. Give the member a subnet_cidr_id.",
    "ELB.8939": "Give the member a subnet_cidr_id, or set ip_target_enable on the load balancer.",
    "ELB.8962": "The feature is not enabled for this account. Ask the provider.",
    "ELB.9801": "This user is limited to enterprise projects. Set enterprise_project_id.",
    **dict.fromkeys(
        ("ELB.9808", "SYS.0400"),
        "The project in project_id is not the project of the credentials, or belongs to another region.",
    ),
}
HINTS_BY_STATUS = {
    401: "The credentials are wrong, expired or made for another region or project.",
    407: "The proxy requires a login.",
    429: "The API throttles this account. Use fewer forks or a longer retry_timeout.",
}


@dataclass(frozen=True)
class Hint:
    """Advice that a plan attaches to a write, because the plan sees a reason why the cloud may refuse that write."""

    text: str
    # The HTTP statuses of a refusal for that reason.
    statuses: tuple[int, ...] = (400,)


def add_hints(error: RequestFailed, hints: Iterable[Hint]) -> None:
    """Give an error the hints that can explain it, unless its cause is known already."""
    has_specific_code = error.code.startswith("ELB.") and error.code not in GENERAL_CODES
    if error.hint or has_specific_code or not error.is_rejected:
        return
    texts = dict.fromkeys(hint.text for hint in hints if error.status in hint.statuses)
    error.hint = " ".join(texts)


def hint_for(error: RequestFailed) -> str:
    """Return the advice for the error's status or code, or an empty string."""
    if error.status and 300 <= error.status < 400:
        return "Set endpoint to the final URL, if you trust that URL."
    return HINTS_BY_CODE.get(error.code) or HINTS_BY_STATUS.get(error.status or 0, "")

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
    **dict.fromkeys(QUOTA_CODES, "a quota is used up; delete what is unused or ask for a higher quota."),
    **dict.fromkeys(
        ("ELB.9802", "ELB.9803", "ELB.9804", "SYS.0403", "VPC.2201", "Pdp.0001", "IAM.0003"),
        "the IAM policy of this user does not allow the operation.",
    ),
    **dict.fromkeys(
        ("APIGW.0101", "ELB.1110"), "this cloud or region lacks the operation; check endpoint and api_version."
    ),
    **dict.fromkeys(
        ("ELB.1011", "ELB.5013", "ELB.5051", "ELB.5053"),
        "check that the certificate is PEM text and, for a server certificate, that the key belongs to it.",
    ),
    "ELB.1109": "the account needs real-name verification.",
    "ELB.6200": "another listener of the load balancer has this port.",
    "ELB.8903": "check endpoint, api_version and the user's permissions.",
    "ELB.8931": "an IPv6 member needs a pool with ip_version dualstack.",
    "ELB.8934": "the load balancer's backend subnet has no free address; add one to elb_virsubnet_ids.",
    "ELB.8938": "this pool's protocol takes no IP members; give the member a subnet_cidr_id.",
    "ELB.8939": "give the member a subnet_cidr_id, or set ip_target_enable on the load balancer.",
    "ELB.8962": "the feature is not enabled for this account; ask the provider.",
    "ELB.9801": "this user is limited to enterprise projects; set enterprise_project_id.",
    **dict.fromkeys(
        ("ELB.9808", "SYS.0400"), "project_id is not the project of the credentials, or belongs to another region."
    ),
}
HINTS_BY_STATUS = {
    401: "the credentials are wrong, expired or made for another region or project.",
    407: "the proxy wants a login.",
    429: "the API throttles this account; use fewer forks or a longer retry_timeout.",
}


@dataclass(frozen=True)
class Hint:
    """Advice that a plan attaches to a write, because the plan sees a reason why the cloud may refuse that write."""

    text: str
    # The HTTP statuses of a refusal for that reason.
    statuses: tuple[int, ...] = (400,)


def add_hints(error: RequestFailed, hints: Iterable[Hint]) -> None:
    """Give an error the hints that can explain it, unless its cause is known already."""
    names_its_cause = error.code.startswith("ELB.") and error.code not in GENERAL_CODES
    if error.hint or names_its_cause or not error.is_rejected:
        return
    texts = dict.fromkeys(hint.text for hint in hints if error.status in hint.statuses)
    error.hint = " Also, ".join(texts)


def hint_for(error: RequestFailed) -> str:
    """Return the advice for the error's status or code, or an empty string."""
    if error.status and 300 <= error.status < 400:
        return "set endpoint to the final URL, if you trust it."
    return HINTS_BY_CODE.get(error.code) or HINTS_BY_STATUS.get(error.status or 0, "")

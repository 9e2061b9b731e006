# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the changes that an undo cannot revert, or can revert only in part.

An undo is a spec (the input of ``elb_service``) that reverts the changes of a run.
A net change merges all changes to one resource into one change.
In this file, ``subject`` is the text that names the changed resource in a message.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from .._api.elb import Api
from .._dialect import Dialect
from .._engine.change import Change
from .._placeholders import is_chosen_by_cloud
from .._pools.drain_note import has_note
from .._pools.usage import PROTECTION
from .._problems import Code, Problem, merge_repeated
from .._resources.certificate import KEY_OF, fingerprints
from .._resources.ipgroup import groups_of
from .._resources.kinds import PROJECT_WIDE
from .._resources.l7policy import is_broken, pool_weights
from .._resources.listener import certificates_of
from .._resources.loadbalancer import (
    ADDRESS_OF_SUBNET,
    FLAVORS,
    UNREPORTED_BANDWIDTH,
    fields_unsupported_on_shared,
    has_public_ipv6,
)
from .._schema.exact_options import reverting_option
from .._schema.field import Field, Record
from .._schema.values import is_set, same
from .._target.choice import DEFAULT_ENTERPRISE_PROJECT
from .change_details import is_update
from .summary import subject_ids, subject_of

# No option clears these fields. An undo resets them through other options, or does not need to reset them.
RESET_INDIRECTLY = ("priority", "redirect_pool_id", *ADDRESS_OF_SUBNET.values())


def cannot_undo(reason: str, ids: Iterable[str] = ()) -> Problem:
    return Problem(Code.CANNOT_UNDO, "", f"Cannot be undone: {reason}.", tuple(ids))


def deletes_private_key(change: Change) -> bool:
    """Tell whether the change deletes a certificate that cannot be created again without its private key."""
    return change.kind == "certificate" and change.after is None and change.record["type"] != "client"


def is_irreversible(change: Change, field: Field) -> bool:
    """Tell whether a changed field cannot get its old value back."""
    if _is_pem_field(change, field):
        # The old certificate would need the old private key.
        return bool(change.record["type"] != "client")
    if change.kind == "certificate" and field.name == "domain":
        return change.is_in_use
    old = (change.before or {}).get(field.name)
    is_first_flavor = field.name in FLAVORS and not old
    return field.cannot_disable or field.set_once or is_first_flavor or old == UNREPORTED_BANDWIDTH


def undetachable_groups(changes: Iterable[Change], dialect: Dialect) -> set[str]:
    """Return the ids of the IP address groups that an undo may be unable to detach: their listener had no group."""
    if dialect.can_detach_ipgroups:
        return set()
    group_ids = set()
    for change in changes:
        if change.kind == "listener" and change.before and change.after and not groups_of(change.before):
            group_ids.update(groups_of(change.after))
    return group_ids


def undo_warnings(net_changes: Sequence[Change], api: Api) -> list[Problem]:
    """Return a warning for each thing that an undo of these changes cannot bring back."""
    check = _UndoCheck(net_changes, api)
    warnings = []
    for change in net_changes:
        warnings += [cannot_undo(reason, subject_ids(change)) for reason in check.reasons(change)]
    return merge_repeated(warnings)


class _UndoCheck:
    """A check of the net changes of one run. Whether a change can be reverted may depend on the other changes."""

    def __init__(self, changes: Sequence[Change], api: Api) -> None:
        self._api = api
        self._lost_certificate_ids = {change.id for change in changes if deletes_private_key(change)}
        # The undo itself deletes these pools, or turns their protection off again.
        self._unprotected_pool_ids = {
            change.id for change in changes if change.kind == "pool" and not (change.before or {}).get(PROTECTION)
        }
        self._undetachable_group_ids = undetachable_groups(changes, api.dialect)

    def reasons(self, change: Change) -> Iterator[str]:
        """Yield a reason for each part of the change that cannot be undone."""
        subject = f"the {subject_of(change)}"
        if is_update(change):
            yield from _update_reasons(change, subject)
        elif change.before:
            yield from _deletion_reasons(change, subject)
            yield from self._enterprise_project_reasons(change, subject)
        else:
            yield from self._creation_reasons(change, subject)
        if change.before and change.kind == "loadbalancer":
            yield from _released_address_reasons(change.before, change.after, subject, self._api.dialect)
            if not change.after:
                yield from _deleted_loadbalancer_reasons(change.before, subject)
        if change.before and change.kind == "listener":
            yield from self._lost_certificate_reasons(change.before, change.after, subject)

    def _creation_reasons(self, creation: Change, subject: str) -> Iterator[str]:
        parent = creation.parent
        if creation.kind == "loadbalancer" and creation.record.get("publicip"):
            yield f"the new public IP of {subject} remains after an undo, and is billed"
        elif creation.kind == "ipgroup" and creation.id in self._undetachable_group_ids:
            yield f"{subject} stays, because Huawei Cloud may only switch the group off, not detach it"
        elif creation.kind == "member" and parent.get(PROTECTION) and parent["id"] not in self._unprotected_pool_ids:
            pool = parent["name"] or parent["id"]
            yield f"the pool {pool!r} has {PROTECTION}, so the undo is refused until that option is false"

    def _enterprise_project_reasons(self, deletion: Change, subject: str) -> Iterator[str]:
        # Pools, listeners and their children get the enterprise project of their load balancer.
        if deletion.kind not in ("loadbalancer", *PROJECT_WIDE) or deletes_private_key(deletion):
            return
        project = deletion.record.get("enterprise_project_id")
        if project not in (None, "", DEFAULT_ENTERPRISE_PROJECT, self._api.enterprise_project_for_new):
            yield f"{subject} leaves its enterprise project, unless the undo has enterprise_project_id {project}"

    def _lost_certificate_reasons(self, before: Record, after: Record | None, subject: str) -> Iterator[str]:
        if self._lost_certificate_ids.isdisjoint(certificates_of(before)):
            return
        if after:
            yield f"{subject} keeps its new certificates, because one of its old certificates is deleted"
        else:
            yield (
                f"{subject} needs its deleted certificate. The undo is refused until the certificate is uploaded again"
            )


def _deletion_reasons(deletion: Change, subject: str) -> Iterator[str]:
    record = deletion.record
    if deletes_private_key(deletion):
        yield f"the private key of {subject} is deleted with the certificate"
    elif deletion.kind == "l7policy":
        if is_broken(record):
            yield f"{subject} is in ERROR, so it is not created again"
        elif len(pool_weights(record)) > 1 and not deletion.parent.get("enhance_l7policy_enable"):
            yield (
                f"{subject} has weights without advanced forwarding. "
                "The undo is refused until advanced forwarding is on"
            )
    elif deletion.kind == "pool" and len(record["loadbalancers"]) > 1:
        yield f"{subject} is created again only for this load balancer"


def _update_reasons(update: Change, subject: str) -> Iterator[str]:
    before = update.before or {}
    after = update.record
    for field in update.changed_fields:
        yield from _field_reasons(update, field, before[field.name], after[field.name], subject)
    if update.kind == "member" and has_note(after) and not has_note(before):
        yield f"{subject} is marked as drained, and only a restore removes that mark"


def _field_reasons(update: Change, field: Field, old: object, new: object, subject: str) -> Iterator[str]:
    is_pem_field = _is_pem_field(update, field)
    if is_pem_field and fingerprints(str(old or "")) == fingerprints(str(new or "")):
        # Only malformed PEM was repaired, so the certificate and its key are still the same.
        return
    if is_irreversible(update, field):
        if is_pem_field:
            yield f"the private key of {subject} is replaced"
        else:
            yield f"the option {field.option_name} of {subject} cannot get its old value back"
    elif field.name not in RESET_INDIRECTLY:
        for path in _paths_that_cannot_be_cleared(field, old, new, field.option_name):
            yield f"the option {path} of {subject} cannot be cleared again"


def _is_pem_field(change: Change, field: Field) -> bool:
    return change.kind == "certificate" and field.name in KEY_OF


def _paths_that_cannot_be_cleared(field: Field, old: object, new: object, path: str) -> Iterator[str]:
    """Yield the path of each changed option, at any depth, that no value sets back to ``old``."""
    if not field.fields or field.is_list:
        if reverting_option(field, old, new, Dialect("v3")) is None:
            yield path
        return
    if field.enabled_by and not is_set(field, old):
        # The undo switches the whole object off, so its other values do not matter.
        return
    for subfield in field.fields:
        old_value = old.get(subfield.name) if isinstance(old, dict) else None
        new_value = new.get(subfield.name) if isinstance(new, dict) else None
        if not same(subfield, old_value, new_value):
            yield from _paths_that_cannot_be_cleared(subfield, old_value, new_value, f"{path}.{subfield.option_name}")


def _released_address_reasons(before: Record, after: Record | None, subject: str, dialect: Dialect) -> Iterator[str]:
    for subnet_field, address_field in ADDRESS_OF_SUBNET.items():
        address = before[address_field]
        if not address or is_chosen_by_cloud(address):
            continue
        if after and after[subnet_field] == before[subnet_field] and after[address_field] == address:
            continue
        is_ipv6 = ":" in address
        if is_ipv6 and not dialect.accepts_ipv6_address:
            yield f"the address {address} of {subject} is released, and the cloud will choose another address"
        else:
            yield (
                f"the address {address} of {subject} is released, and the undo works only if that address is still free"
            )


def _deleted_loadbalancer_reasons(loadbalancer: Record, subject: str) -> Iterator[str]:
    if has_public_ipv6(loadbalancer) and not loadbalancer["ipv6_bandwidth"]:
        yield (
            f"the cloud does not report the ipv6_bandwidth of {subject}, "
            "so an undo creates the load balancer without that option"
        )
    lost = [
        field.option_name
        for field in fields_unsupported_on_shared(loadbalancer)
        if field.name not in ("vpc_id", "charge_mode")
    ]
    if lost:
        yield f"{subject} is shared, so an undo creates it without its {', '.join(lost)}"

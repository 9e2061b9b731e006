# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What no undo can bring back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from .._api.elb import Api
from .._dialect import Dialect
from .._engine.change import Change
from .._placeholders import is_chosen_by_cloud
from .._pools.drain_note import has_note
from .._pools.usage import PROTECTION
from .._resources.certificate import KEY_OF, fingerprints
from .._resources.ipgroup import groups_of
from .._resources.kinds import PROJECT_WIDE
from .._resources.l7policy import is_broken, pool_weights
from .._resources.listener import certificates_of
from .._resources.loadbalancer import ADDRESS_OF_SUBNET, FLAVORS, UNREPORTED_BANDWIDTH, beyond_shared, has_public_ipv6
from .._schema.exact_options import reverting_option
from .._schema.field import Field
from .._schema.values import is_set, same
from .._target.choice import DEFAULT_ENTERPRISE_PROJECT
from .summary import subject_of


def lacks_key(effect: Change) -> bool:
    """Tell whether it deletes a certificate that cannot be created again without its private key."""
    return effect.kind == "certificate" and effect.after is None and effect.record["type"] != "client"


def is_final(effect: Change, item: Field) -> bool:
    """Tell whether a changed field cannot get its old value back."""
    old = (effect.before or {}).get(item.name)
    if item.name in KEY_OF:
        return bool(effect.record["type"] != "client")
    if item.name == "domain":
        return effect.is_in_use
    return item.cannot_disable or item.set_once or (item.name in FLAVORS and not old) or old == UNREPORTED_BANDWIDTH


def lingering_groups(effects: Iterable[Change], dialect: Dialect) -> set[str]:
    """Return the groups of listeners that had none. An undo does not count on detaching those on Huawei Cloud."""
    if dialect.can_detach_ipgroups:
        return set()
    updates = [item for item in effects if item.kind == "listener" and item.before and item.after]
    return {group for item in updates if not groups_of(item.before or {}) for group in groups_of(item.record)}


def losses(effects: Sequence[Change], api: Api) -> list[str]:
    """Return a sentence for each. ``effects`` are net ones."""
    keyless = {item.id for item in effects if lacks_key(item)}
    unprotected = {item.id for item in effects if item.kind == "pool" and not (item.before or {}).get(PROTECTION)}
    lingering = lingering_groups(effects, api.dialect)
    found: list[str] = []
    for effect in effects:
        subject = f"the {subject_of(effect)}"
        found += _of_update(effect, subject) if effect.before and effect.after else _of_deletion(effect, subject)
        project = effect.record.get("enterprise_project_id")
        is_elsewhere = project not in (None, "", DEFAULT_ENTERPRISE_PROJECT, api.enterprise_project_for_new)
        if is_elsewhere and effect.kind in ("loadbalancer", *PROJECT_WIDE) and not (effect.after or lacks_key(effect)):
            found.append(
                f"{subject} leaves its enterprise project, unless the undo has enterprise_project_id {project}"
            )
        if effect.kind == "loadbalancer":
            found += _of_loadbalancer(effect, subject, api.dialect)
        elif effect.kind == "listener" and effect.before and keyless.intersection(certificates_of(effect.before)):
            found.append(
                f"{subject} keeps its new certificates, since one that it had is deleted"
                if effect.after
                else f"{subject} needs its deleted certificate; the undo is refused until that is uploaded again"
            )
        elif effect.kind == "ipgroup" and not effect.before and effect.id in lingering:
            found.append(f"{subject} stays, as Huawei Cloud may only switch it off, not detach it")
        elif effect.kind == "member" and not effect.before and effect.parent.get(PROTECTION):
            pool = effect.parent["name"] or effect.parent["id"]
            refusal = f"the pool {pool!r} has {PROTECTION}, so the undo is refused until that is false"
            found += [] if effect.parent["id"] in unprotected else [refusal]
    return [f"Cannot be undone: {loss}." for loss in dict.fromkeys(found)]


def _of_deletion(effect: Change, subject: str) -> Iterator[str]:
    if lacks_key(effect):
        yield f"the private key of {subject} is deleted with it"
    elif effect.kind == "l7policy" and effect.before and is_broken(effect.before):
        yield f"{subject} is in ERROR, so it is not created again"
    elif effect.kind == "l7policy" and effect.before and _has_stray_weights(effect):
        yield f"{subject} has weights without advanced forwarding, so the undo is refused until that is on"
    elif effect.kind == "pool" and effect.before and len(effect.before["loadbalancers"]) > 1:
        yield f"{subject} comes back for this load balancer alone"


def _has_stray_weights(policy: Change) -> bool:
    return len(pool_weights(policy.record)) > 1 and not policy.parent.get("enhance_l7policy_enable")


def _of_update(effect: Change, subject: str) -> Iterator[str]:
    before, after = effect.before or {}, effect.after or {}
    for item in effect.changed_fields:
        if item.name in KEY_OF and fingerprints(before[item.name] or "") == fingerprints(after[item.name] or ""):
            # Only malformed PEM was repaired, so the certificate and its key are still the same.
            continue
        if item.name in KEY_OF and is_final(effect, item):
            yield f"the private key of {subject} is replaced"
        elif is_final(effect, item):
            yield f"{item.option_name} of {subject} cannot get its old value back"
        elif item.name not in ("priority", "redirect_pool_id", *ADDRESS_OF_SUBNET.values()):
            stuck = _unclearable(item, before[item.name], after[item.name], item.option_name)
            yield from (f"{path} of {subject} cannot be cleared again" for path in stuck)
    if effect.kind == "member" and has_note(after) and not has_note(before):
        yield f"{subject} gets the note of a drain, which only a restore ends"


def _unclearable(item: Field, old: object, new: object, path: str) -> Iterator[str]:
    if not item.fields or item.is_list:
        yield from [path] if reverting_option(item, old, new, Dialect("v3")) is None else []
    elif not item.enabled_by or is_set(item, old):
        for sub in item.fields:
            values = [value.get(sub.name) if isinstance(value, dict) else None for value in (old, new)]
            yield from (
                () if same(sub, *values) else _unclearable(sub, values[0], values[1], f"{path}.{sub.option_name}")
            )


def _of_loadbalancer(effect: Change, subject: str, dialect: Dialect) -> Iterator[str]:
    before, after = effect.before, effect.after
    if before is None:
        yield from (
            [f"the new public IP of {subject} outlives it and is billed"] if effect.record.get("publicip") else []
        )
        return
    for subnet, address in ADDRESS_OF_SUBNET.items():
        is_released = not after or (after[subnet], after[address]) != (before[subnet], before[address])
        if is_released and before[address] and not is_chosen_by_cloud(before[address]):
            is_lost = not dialect.accepts_ipv6_address and ":" in before[address]
            outcome = "the cloud will choose another" if is_lost else "the undo needs it to be still free"
            yield f"the address {before[address]} of {subject} is released, and {outcome}"
    if not after and has_public_ipv6(before) and not before["ipv6_bandwidth"]:
        yield f"the cloud does not report the ipv6_bandwidth of {subject}, so it comes back without"
    dropped = [item.option_name for item in beyond_shared(before) if item.name not in ("vpc_id", "charge_mode")]
    if not after and dropped:
        yield f"{subject} is shared, so it comes back without its {', '.join(dropped)}"

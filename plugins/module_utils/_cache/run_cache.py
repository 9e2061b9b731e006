# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What one task loads from the run cache, and what it saves there.

The "run cache" is the data that the tasks of one ansible-playbook run share: the login, the ids of names, and the
plans of a dry run. The task gets a copy of it, the "payload". A "slot" names and encodes one entry of the cache.
The "overlay" is what the plans would change in the cloud. It is saved in several parts, one entry for each part.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from .._engine.effects import assume
from .._engine.plan import Plan
from .._engine.writes import Create, Delete
from .._placeholders import is_placeholder
from .._state.catalog import CachedNames, Catalog
from .._state.cloud_state import matches
from .._state.overlay import TOTALS, Overlay
from .._state.plan_store import Part
from .payload import LOCAL_LOGIN, LOGIN, NAMES, PLANS, CachePayload, plans_lost, section_of
from .slot import Damaged, EncryptedSlot, Slot


class RunCache:
    """Moves the login, the names and the plans between a payload and one task's catalog."""

    def __init__(self, payload: CachePayload, catalog: Catalog) -> None:
        self._payload = payload
        self._catalog = catalog
        self._settings = catalog.api.settings
        self._session = catalog.api.client.session
        self._has_plans = any(section_of(label) == PLANS for label in payload.entries)
        self._has_damaged_plans = False
        self._loaded_login: object = None

    def load_login(self) -> None:
        if not (self._payload.is_enabled and self._login_slot):
            return
        login = self._read(self._login_slot)
        if login:
            self._session.use_cached_login(login)
            self._loaded_login = login

    def save_login(self) -> None:
        login = self._session.login_for_cache
        # Encrypting the same login again gives another text, which would count as a change.
        if self._payload.is_enabled and self._login_slot and login and login != self._loaded_login:
            self._write(self._login_slot, login)

    def load_names(self) -> None:
        saved = self._read(self._names_slot) if self._uses_names else None
        self._catalog.cached_names = CachedNames(saved)

    def save_names(self) -> None:
        if self._uses_names:
            self._write(self._names_slot, self._catalog.names_for_run_cache())

    def load_plans(self) -> None:
        self._catalog.has_earlier_plans = self._payload.saves_plans and self._payload.has_all_plans
        if self._payload.is_enabled and self._has_plans:
            self._catalog.overlay = Overlay(self._read_plan_part)

    def save_plans(self, new_plan: Plan | None = None) -> None:
        """Save the catalog's overlay for later tasks. ``new_plan`` is a plan that is not in the overlay yet."""
        if not self._payload.saves_plans:
            return
        if new_plan:
            assume(self._catalog, new_plan.lasting_changes)
        self._write_plans(self._catalog.overlay)

    def drop_outdated_plans(self, applied: list[Plan]) -> None:
        """Drop what earlier tasks of a dry run planned for the resources that this task has really changed."""
        if not (applied and self._has_plans):
            return
        overlay = Overlay(self._read_plan_part)
        if not overlay:
            return
        for plan in applied:
            _drop_outdated(overlay, plan, self._catalog)
        self._write_plans(overlay)

    @property
    def _uses_names(self) -> bool:
        # Cached names describe the real cloud. The plans of a dry run may have changed those names.
        return self._payload.is_enabled and not self._catalog.overlay

    def _read_plan_part(self, name: str) -> Part:
        # The parts depend on each other. After one damaged part, all further parts are treated as empty.
        if self._has_damaged_plans:
            return {}
        part: Part = self._read(self._plan_slot(name)) or {}
        return part

    def _write_plans(self, overlay: Overlay) -> None:
        parts = overlay.changed_parts()
        if self._has_damaged_plans:
            # Damage the part TOTALS on purpose. Every task loads that part, so each later task warns of lost plans.
            self._payload.updates[self._plan_slot(TOTALS).label] = ""
            return
        for name, part in parts.items():
            self._write(self._plan_slot(name), part)

    @cached_property
    def _login_slot(self) -> Slot | None:
        """Return where the login is kept, or None if this task cannot keep it safely."""
        settings = self._settings
        # How a token from the user is checked against the project depends on the API version.
        api_version = settings.api_version if settings.credential.token else ""
        scope = [self._caller, settings.identity, api_version]
        if not self._session.can_renew:
            # IAM has issued no token or keys, so the entry holds only the project's id.
            return Slot(self._payload.secret, LOGIN, scope)
        try:
            return EncryptedSlot(self._payload.secret, LOGIN, scope)
        except ImportError:
            if self._payload.is_on_controller:
                return Slot(self._payload.secret, LOCAL_LOGIN, scope)
            return None

    @cached_property
    def _names_slot(self) -> Slot:
        settings = self._settings
        scope = [self._caller, self._project_id, settings.api_version, settings.enterprise_project_id]
        return Slot(self._payload.secret, NAMES, scope)

    def _plan_slot(self, name: str) -> Slot:
        return Slot(self._plans_secret, PLANS, name)

    @cached_property
    def _plans_secret(self) -> str:
        # The plans have many parts, so the scope that they share is serialized only once.
        return json.dumps([self._payload.secret, self._caller, self._project_id])

    @cached_property
    def _caller(self) -> Iterable[object]:
        """Return the ELB endpoint, the credential and the agency. Tasks share entries only if these are equal."""
        settings = self._settings
        # The same credential may come from an option in one task, and from the environment in another.
        credential = {**vars(settings.credential), "origin": ""}
        agency = settings.agency_name, settings.granting_account.name, settings.granting_account.id
        return settings.endpoints["elb"], credential, agency

    @property
    def _project_id(self) -> str:
        # A token from the user is valid for one project. On API version v2.0, the task may not know that project's id.
        if self._settings.credential.token and not self._session.can_renew:
            return ""
        return self._session.project_id

    def _read(self, slot: Slot) -> Any:
        """Return the entry's value, or None if it is missing or damaged. Damaged plans also add a warning."""
        if slot.label not in self._payload.entries:
            return None
        try:
            return slot.decode(self._payload.entries[slot.label])
        except Damaged:
            if section_of(slot.label) == PLANS:
                self._has_damaged_plans = True
                self._catalog.has_earlier_plans = False
                self._catalog.warnings.append(plans_lost("The plans were damaged on the way to this task."))
            return None

    def _write(self, slot: Slot, value: object) -> None:
        text = slot.encode(value)
        if text != self._payload.entries.get(slot.label):
            self._payload.updates[slot.label] = text


def _drop_outdated(overlay: Overlay, applied: Plan, catalog: Catalog) -> None:
    for write in applied.api_writes:
        if isinstance(write, Delete):
            overlay.drop(write.kind, write.id)
        elif isinstance(write, Create):
            _replace_planned_copy(overlay, write, catalog)
    for change in applied.lasting_changes:
        if not (change.before and change.after):
            continue
        changed_fields = [name for name, value in change.before.items() if change.after.get(name) != value]
        if changed_fields:
            overlay.drop(change.kind, change.id, changed_fields)


def _replace_planned_copy(overlay: Overlay, creation: Create, catalog: Catalog) -> None:
    """If an earlier task has planned the resource that now exists, let later tasks see only the real resource."""
    real_id = catalog.current_id(creation.id)
    if is_placeholder(real_id):
        return
    creation = creation.resolved(catalog.current_id)
    for planned in overlay.planned(creation.kind, creation.parent_id):
        if matches(planned, creation.identity):
            overlay.replace_planned(creation.kind, planned["id"], real_id)
            return

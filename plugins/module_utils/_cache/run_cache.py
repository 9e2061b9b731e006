# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What one task takes from the run's memory, and what it leaves there."""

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
from .payload import LOGIN, NAMES, PLANS, PLANS_LOST, CachePayload, part_of
from .seal import Damaged, Seal


class RunCache:
    """With an empty parcel it does nothing."""

    def __init__(self, payload: CachePayload, catalog: Catalog) -> None:
        self._payload = payload
        self._catalog = catalog
        self._settings = catalog.api.settings
        self._session = catalog.api.client.session
        self._holds_plans = any(part_of(label) == PLANS for label in payload.sealed)
        self._has_met_damaged_plans = False

    def recall_login(self) -> None:
        login = self._read(self._login) if self._payload.recalls else None
        if login:
            self._session.recall(login)

    def keep_login(self) -> None:
        if self._payload.recalls and self._session.login:
            self._write(self._login, self._session.login)

    def recall_names(self) -> None:
        # They are those of the cloud as it is, which plans may have changed.
        is_usable = self._payload.recalls and not self._catalog.overlay
        self._catalog.cached_names = CachedNames(self._read(self._names) if is_usable else None)

    def keep_names(self) -> None:
        if self._payload.recalls and not self._catalog.overlay:
            self._write(self._names, self._catalog.known_names())

    def recall_plans(self) -> None:
        self._catalog.has_earlier_plans = self._payload.keeps_plans and self._payload.has_all_plans
        if self._payload.recalls and self._holds_plans:
            self._catalog.overlay = Overlay(self._load_plans)

    def keep_plans(self, unassumed: Plan | None = None) -> None:
        """Leave the overlay to later tasks, with one more plan laid over it."""
        if self._payload.keeps_plans:
            assume(self._catalog, unassumed.lasting_changes if unassumed else ())
            self._save_plans(self._catalog.overlay)

    def drop_outdated_plans(self, applied: list[Plan]) -> None:
        """Take back what earlier tasks of a dry run planned for the resources that this one has really written to."""
        if applied and self._holds_plans:
            overlay = Overlay(self._load_plans)
            if overlay:
                for plan in applied:
                    _outdate(overlay, plan, self._catalog)
                self._save_plans(overlay)

    def _load_plans(self, name: str) -> Part:
        # The other parts mean nothing without the totals, which are loaded first.
        if self._has_met_damaged_plans:
            return {}
        part: Part = self._read(self._plans(name)) or {}
        return part

    def _save_plans(self, overlay: Overlay) -> None:
        parts = overlay.kept()
        if self._has_met_damaged_plans:
            # Every task loads the totals. With these damaged too, each later task warns that plans are lost.
            self._payload.updates[self._plans(TOTALS).label] = ""
            return
        for name, part in parts.items():
            self._write(self._plans(name), part)

    @cached_property
    def _login(self) -> Seal:
        settings = self._settings
        # A supplied token is checked against the project in another way on v2.0.
        version = settings.credential.token and settings.api_version
        return Seal(self._payload.secret, LOGIN, [self._caller, settings.identity, version])

    @cached_property
    def _names(self) -> Seal:
        view = self._settings.api_version, self._settings.enterprise_project_id
        return Seal(self._payload.secret, NAMES, [self._caller, self._project, view])

    def _plans(self, name: str) -> Seal:
        return Seal(self._plans_secret, PLANS, name)

    @cached_property
    def _plans_secret(self) -> str:
        return json.dumps([self._payload.secret, self._caller, self._project])

    @cached_property
    def _caller(self) -> Iterable[object]:
        settings = self._settings
        credential = {**vars(settings.credential), "origin": ""}
        agency = settings.agency_name, settings.grantor.name, settings.grantor.id
        return settings.endpoints["elb"], credential, agency

    @property
    def _project(self) -> str:
        # A supplied token is good for one project, whose id v2.0 does without.
        is_fixed = self._settings.credential.token and not self._session.renews
        return "" if is_fixed else self._session.project_id

    def _read(self, seal: Seal) -> Any:
        try:
            return seal.open(self._payload.sealed[seal.label]) if seal.label in self._payload.sealed else None
        except Damaged:
            if part_of(seal.label) == PLANS:
                self._has_met_damaged_plans = True
                self._catalog.has_earlier_plans = False
                self._catalog.warnings.append(PLANS_LOST.format(cause="they were damaged on the way"))
            return None

    def _write(self, seal: Seal, value: Any) -> None:
        text = seal.close(value)
        if text != self._payload.sealed.get(seal.label):
            self._payload.updates[seal.label] = text


def _outdate(overlay: Overlay, plan: Plan, catalog: Catalog) -> None:
    for call in plan.api_writes:
        made = catalog.current_id(call.id)
        if isinstance(call, Delete):
            overlay.drop(call.kind, call.id)
        elif isinstance(call, Create) and not is_placeholder(made):
            identity = {name: catalog.current_id(value) for name, value in call.identity.items()}
            parent = catalog.current_id(call.parent_id)
            twins = [item for item in overlay.planned(call.kind, parent) if matches(item, identity)]
            if twins:
                overlay.realise(call.kind, twins[0]["id"], made)
    for change in plan.lasting_changes:
        if not (change.before and change.after):
            continue
        before, after = change.before, change.after
        written = [name for name, value in before.items() if after.get(name) != value]
        if written:
            overlay.drop(change.kind, change.id, written)

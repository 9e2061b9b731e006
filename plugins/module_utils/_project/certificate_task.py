# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_certificate``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from .._certificates.chain import Chain
from .._certificates.facts import NO_FACTS, facts_of, with_facts
from .._certificates.pem import is_well_formed
from .._engine.comparison import Comparison, compare, deletion, describe, join_names, view
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.plan import Plan
from .._engine.task import Task
from .._errors import InUse, raise_if_any
from .._resources.certificate import CERTIFICATE, KEY_OF, fingerprints
from .._resources.listener import certificates_of
from .._schema.field import FROM_EXPORT, Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.removal import refuse_other_resource
from .._tasks.scope import ID_OPTION
from .certificate_review import Review, flaw_of_key


def users_of(catalog: Catalog, certificate_id: str) -> list[str]:
    # No filter finds a certificate among those for SNI.
    listeners = catalog.search_everywhere("listener")
    return [describe("listener", item) for item in listeners if certificate_id in certificates_of(item)]


class CertificateTask(Task):
    returns = "certificate"
    options = {**ID_OPTION, **argument_spec(CERTIFICATE.fields)}

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, prefix: str = "") -> None:
        super().__init__(arguments, parser, prefix)
        self._wanted = parser.resource(CERTIFICATE, arguments, prefix)
        self._texts_as_given = {name: arguments.get(name) for name in KEY_OF}
        self.require_identity(parser)

    def plan(self, catalog: Catalog) -> Plan:
        def named() -> list[Record]:
            return catalog.search("certificate", name=self.locator.name)

        def pick(found: list[Record]) -> Record | None:
            return next((item for item in found if self._has_same_certificates(item, "certificate")), None)

        live = self.locator.find(catalog, "certificate", named, pick, self.absent, self.prefix)
        if self.absent:
            return self._plan_removal(catalog, live) if live else Plan()
        is_authority = (live or self._wanted).get("type") == "client"
        unused = [key for key in KEY_OF.values() if is_authority and key in self._wanted]
        wanted = {name: value for name, value in self._wanted.items() if name not in unused}
        for name in KEY_OF:
            if live and self._keeps_stored_text(live, name):
                wanted[name] = live[name]
        comparison = compare(CERTIFICATE, live, wanted, catalog.dialect, self.prefix)
        comparison.warnings += [
            f"{self.prefix}{key} is not sent: a certificate of type client has none." for key in unused
        ]
        users = users_of(catalog, live["id"]) if live and comparison.body.get("domain") == "" else []
        comparison.errors += (
            [f"{self.prefix}domain: cannot be cleared while the {join_names(users)} uses it"] if users else []
        )
        for name in KEY_OF:
            Review(comparison, wanted, name, self.prefix, self.is_undo).run()
        raise_if_any([*comparison.errors, *self._add_keys(comparison)])
        warn_about_huawei_only(catalog, comparison, self.prefix)
        if "certificate" in comparison.body:
            comparison.after.update(facts_of(comparison.after) or NO_FACTS)
        result = with_facts({name: value for name, value in comparison.after.items() if name not in KEY_OF.values()})
        plan = Plan(result, warnings=comparison.warnings)
        plan.writes += comparison.writes({"name": self.locator.name}, () if live else ids_of(named()))
        before, after = comparison.views(catalog.name_of)
        plan.before, plan.after = (
            {**before, **(facts_of(live) if live else {})},
            {**after, **facts_of(comparison.after)},
        )
        return plan

    def _has_same_certificates(self, live: Record, name: str) -> bool:
        wanted, stored = self._wanted.get(name), live[name]
        if not (wanted and stored):
            return False
        return bool((fingerprints(wanted) or wanted) == (fingerprints(stored) or stored))

    def _keeps_stored_text(self, live: Record, name: str) -> bool:
        """Tell whether the stored text is malformed, holds the wanted certificates, and is not to be repaired."""
        if not self._has_same_certificates(live, name) or is_well_formed(live[name]):
            return False
        if live["type"] == "client":
            # An export holds the stored text of a CA, and applying an unedited export must change nothing.
            return FROM_EXPORT in self._wanted and self._texts_as_given[name] == live[name]
        # The cloud takes a server's certificate only together with its key.
        key = self._wanted.get(KEY_OF[name])
        return not key or bool(flaw_of_key(key, Chain(live[name], is_bundle=False, key=key)))

    def _add_keys(self, comparison: Comparison) -> Iterator[str]:
        """Send each new certificate with its key, and yield what is missing."""
        kind = comparison.after["type"]
        if kind == "server_sm" and comparison.before is None and not comparison.after["enc_certificate"]:
            yield f"{self.prefix}enc_certificate: is required with type server_sm"
        for name, key in KEY_OF.items():
            if kind != "client" and name in comparison.body and key not in self._wanted:
                yield f"{self.prefix}{key}: is required with a new {name} of type {kind}"
            elif kind != "client" and name in comparison.body:
                comparison.body[key] = self._wanted[key]
                comparison.changed.append(key)

    def _plan_removal(self, catalog: Catalog, live: Record) -> Plan:
        if not self.locator.id:
            refuse_other_resource(catalog, CERTIFICATE, self._wanted, live, self.prefix)
        users = users_of(catalog, live["id"])
        if users:
            raise InUse(
                [f"{self.prefix}state: the {describe('certificate', live)} is in use by the {join_names(users)}"]
            )
        before = {**view(CERTIFICATE, live, catalog.name_of), **facts_of(live)}
        return Plan(None, [deletion("certificate", live)], before)

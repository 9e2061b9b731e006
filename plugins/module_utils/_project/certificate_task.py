# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_certificate``.

``KEY_OF`` maps each field with certificates in PEM form to the field with their private key.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from .._certificates.chain import Chain
from .._certificates.facts import NO_FACTS, facts_of, with_facts
from .._certificates.pem import is_well_formed
from .._engine.comparison import Comparison, compare, describe, describe_with_id, join_names
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.plan import Plan
from .._errors import InUse, raise_if_any
from .._problems import Code, Problem
from .._resources.certificate import CERTIFICATE, KEY_OF, fingerprints
from .._resources.listener import certificates_of
from .._schema.field import FROM_EXPORT, Record
from .._schema.options import OptionParser
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.removal import refuse_other_resource
from .certificate_review import CertificateReview, why_key_is_unusable
from .project_task import ProjectTask


def listeners_with_certificate(catalog: Catalog, certificate_id: str) -> list[Record]:
    """Return the listeners that use the certificate."""
    # The API has no filter that finds a certificate among a listener's SNI certificates.
    listeners = catalog.search_everywhere("listener")
    return [listener for listener in listeners if certificate_id in certificates_of(listener)]


def _describe_listeners(listeners: list[Record]) -> str:
    return join_names([describe_with_id("listener", listener) for listener in listeners])


class CertificateTask(ProjectTask):
    """The task for a certificate. The type ``client`` is a bundle of certificate authorities, and has no key."""

    resource = CERTIFICATE

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, option_prefix: str = "") -> None:
        super().__init__(arguments, parser, option_prefix)
        # The parser normalizes PEM text. These are the original texts, by the name of their field.
        self._texts_as_given = {field_name: arguments.get(field_name) for field_name in KEY_OF}

    def _has_wanted_content(self, _catalog: Catalog, live: Record) -> bool:
        return self._has_same_certificates(live, "certificate")

    def _has_same_certificates(self, live: Record, field_name: str) -> bool:
        wanted_text = self._wanted.get(field_name)
        live_text = live[field_name]
        if not (wanted_text and live_text):
            return False
        # A text that has no fingerprints is compared as it is.
        return bool((fingerprints(wanted_text) or wanted_text) == (fingerprints(live_text) or live_text))

    # Creating or updating the certificate.

    def _plan_present(self, catalog: Catalog, live: Record | None) -> Plan:
        comparison = self.compare(catalog, live)
        raise_if_any([*comparison.errors, *self._missing_option_errors(comparison)])
        self._add_keys_to_request(comparison)
        warn_about_huawei_only(catalog, comparison, self.option_prefix)
        if "certificate" in comparison.body:
            comparison.after.update(facts_of(comparison.after) or NO_FACTS)

        plan = self._plan_from(catalog, comparison)
        without_keys = {name: value for name, value in comparison.after.items() if name not in KEY_OF.values()}
        plan.result = with_facts(without_keys)
        if live:
            plan.before.update(facts_of(live))
        plan.after.update(facts_of(comparison.after))
        return plan

    def compare(self, catalog: Catalog, live: Record | None) -> Comparison:
        ignored_key_fields = self._ignored_key_fields(live)
        wanted = {name: value for name, value in self._wanted.items() if name not in ignored_key_fields}
        for field_name in KEY_OF:
            if live and self._keeps_malformed_text(live, field_name):
                # With the live text as the wanted text, the comparison finds no change.
                wanted[field_name] = live[field_name]
        comparison = compare(CERTIFICATE, live, wanted, catalog.dialect, self.option_prefix)
        for key_name in ignored_key_fields:
            text = "This option is not sent, because a certificate of type client has no key."
            comparison.warnings.append(Problem(Code.IGNORED, self.option_prefix + key_name, text))
        comparison.errors += self._domain_errors(catalog, comparison)
        for field_name in KEY_OF:
            CertificateReview(comparison, wanted, field_name, self.option_prefix, self.is_undo).run()
        return comparison

    def _ignored_key_fields(self, live: Record | None) -> list[str]:
        """Return the names of the key fields that the user has set for a certificate that has no key."""
        if (live or self._wanted).get("type") != "client":
            return []
        return [key_name for key_name in KEY_OF.values() if key_name in self._wanted]

    def _keeps_malformed_text(self, live: Record, field_name: str) -> bool:
        """Tell whether the live text is malformed, has the wanted certificates, and is not repaired by this task."""
        live_text = live[field_name]
        if not self._has_same_certificates(live, field_name) or is_well_formed(live_text):
            return False
        if live["type"] == "client":
            # An export by ``elb_service_info`` contains the malformed text. Applying it unedited must change nothing.
            return FROM_EXPORT in self._wanted and self._texts_as_given[field_name] == live_text
        # The cloud accepts a server's certificate only together with its key, so a repair needs a usable key.
        key = self._wanted.get(KEY_OF[field_name])
        if not key:
            return True
        return bool(why_key_is_unusable(key, Chain(live_text, is_bundle=False, key=key)))

    def _domain_errors(self, catalog: Catalog, comparison: Comparison) -> Iterator[Problem]:
        # An empty string clears the domain. A request without the key leaves the domain as it is.
        if not comparison.before or comparison.body.get("domain") != "":
            return
        listeners = listeners_with_certificate(catalog, comparison.before["id"])
        if listeners:
            text = (
                f"The domain cannot be cleared while the certificate is in use by the {_describe_listeners(listeners)}."
            )
            yield Problem(Code.IN_USE, f"{self.option_prefix}domain", text, tuple(ids_of(listeners)))

    def _missing_option_errors(self, comparison: Comparison) -> Iterator[Problem]:
        certificate_type = comparison.after["type"]
        if certificate_type == "server_sm" and comparison.before is None and not comparison.after["enc_certificate"]:
            text = "This option is required with type server_sm."
            yield Problem(Code.MISSING_OPTION, f"{self.option_prefix}enc_certificate", text)
        for field_name, key_name in _keys_to_send(comparison).items():
            if key_name not in self._wanted:
                text = f"This option is required with a new {field_name} of type {certificate_type}."
                yield Problem(Code.MISSING_OPTION, self.option_prefix + key_name, text)

    def _add_keys_to_request(self, comparison: Comparison) -> None:
        for key_name in _keys_to_send(comparison).values():
            comparison.body[key_name] = self._wanted[key_name]
            comparison.changed.append(key_name)

    # Deleting the certificate.

    def _plan_removal(self, catalog: Catalog, live: Record) -> Plan:
        # A name may match an unrelated certificate. So do not delete one that contradicts the task's options.
        if not self.locator.id:
            refuse_other_resource(catalog, CERTIFICATE, self._wanted, live, self.option_prefix)
        plan = super()._plan_removal(catalog, live)
        plan.before.update(facts_of(live))
        return plan

    def _require_unused(self, catalog: Catalog, live: Record) -> None:
        # A certificate's record does not list its listeners.
        listeners = listeners_with_certificate(catalog, live["id"])
        if listeners:
            text = (
                f"The {describe('certificate', live)} cannot be deleted, "
                f"because it is in use by the {_describe_listeners(listeners)}."
            )
            raise InUse(Problem(Code.IN_USE, f"{self.option_prefix}state", text, (live["id"], *ids_of(listeners))))


def _keys_to_send(comparison: Comparison) -> dict[str, str]:
    """Return the part of ``KEY_OF`` for the server certificates in the request. Each must be sent with its key."""
    if comparison.after["type"] == "client":
        return {}
    return {field_name: key_name for field_name, key_name in KEY_OF.items() if field_name in comparison.body}

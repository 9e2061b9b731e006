# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The format version of a spec. An export gets the lowest possible version, so that older releases read it.

A spec is the input of ``elb_service``. An export is a spec that describes a live load balancer.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from .._resources.kinds import RESOURCES
from .._resources.loadbalancer import LOADBALANCER
from .._resources.logtank import LOGTANK
from .._schema.field import Field, Record

# Exact exports, portable exports and undo specs use options that format 1 does not have.
FORMAT_WITH_EXACT_OPTIONS = 2


def _declared_versions(fields: Iterable[Field]) -> Iterator[int]:
    for field in fields:
        yield field.format_version
        yield from _declared_versions(field.fields)


LATEST_FORMAT = max(
    max(resource.format_version, *_declared_versions(resource.fields)) for resource in RESOURCES.values()
)
FORMAT_VERSIONS = tuple(range(1, LATEST_FORMAT + 1))


def with_format_version(spec: Record, at_least: int = 1) -> Record:
    """Return the spec with the lowest ``format_version`` that supports all of its sections and options."""
    versions = [at_least]
    for resource in RESOURCES.values():
        for entry in spec.get(resource.plural, ()):
            versions.append(resource.format_version)
            versions.extend(_used_versions(resource.fields, entry))
    # A spec may also give its load balancer as a plain name or id.
    loadbalancer = spec["loadbalancer"]
    if isinstance(loadbalancer, dict):
        versions.extend(_used_versions(LOADBALANCER.fields, loadbalancer))
        if "access_log" in loadbalancer:
            versions.append(LOGTANK.format_version)
    return {"format_version": max(versions), **spec}


def _used_versions(fields: Iterable[Field], options: Record) -> Iterator[int]:
    """Yield the format version of each of these options, at any depth."""
    for field in fields:
        if field.name_alias in options and field.ref in RESOURCES:
            # Only a format that has the other resource can look up its name.
            yield RESOURCES[field.ref].format_version
        if field.option_name not in options:
            continue
        yield field.format_version
        value = options[field.option_name]
        items = value if isinstance(value, list) else [value]
        for item in items:
            if isinstance(item, dict):
                yield from _used_versions(field.fields, item)

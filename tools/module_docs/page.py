"""Puts one module's documentation together."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterable
from typing import Any

import yaml
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.task import Task
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.kinds import NOUNS, RESOURCES
from ansible_collections.elbkit.cloud.plugins.module_utils._tasks.query import Query

from .library import OPTION_KEYS, Library, Section, Text
from .options import Level, options
from .results import result

PLUGINS = "ansible_collections.elbkit.cloud.plugins"
AUTHOR = "The elbkit.cloud maintainers (@elbkit)"


class Page:
    """The documentation of one module."""

    def __init__(self, library: Library, name: str) -> None:
        self._library = library
        self._name = name
        self._text = library.module(name)
        module_globals = vars(importlib.import_module(f"{PLUGINS}.modules.{name}"))
        self._module = module_globals["MODULE"]
        # The query or the task that the module's file imports tells the module's resource and its main result.
        self._query = _find_query(module_globals.values())
        self._task = _find_task(module_globals.values())
        # The kind of resource that the module manages. None if there is no single kind.
        self._kind: str | None = None
        if "resource" in self._text.values:
            self._kind = self._text.values["resource"]
        elif self._task and self._task.returns in RESOURCES:
            self._kind = self._task.returns
        self.version: str = self._required("version_added")

    def _required(self, key: str) -> Any:
        return self._library.required(self._text.values, key, self._text.where)

    def documentation(self) -> dict[str, Any]:
        values = self._text.values
        default_fragment = "writing" if self._module.writes else "reading"
        fragments = ("connection", values.get("fragment", default_fragment))
        inherited: set[str] = set()
        for fragment in fragments:
            inherited.update(_fragment_options(fragment))
        spec = {name: option for name, option in self._module.argument_spec.items() if name not in inherited}
        short_description = self._required("short_description")
        description = list(self._required("description"))
        if self._query and self._query.parents:
            description.append("Nothing matches under a parent that does not exist.")
        return {
            "module": self._name,
            "short_description": short_description,
            "version_added": self.version,
            "author": AUTHOR,
            "description": description,
            "notes": values.get("notes"),
            "seealso": values.get("seealso"),
            "extends_documentation_fragment": [f"elbkit.cloud.{fragment}" for fragment in fragments],
            "options": options(self._library, spec, self._level()),
        }

    def _level(self) -> Level:
        where = f"{self._text.where} > options"
        module_texts = self._text.sections["options"]
        if self._query:
            return Level(where, [module_texts, _filter_texts(self._query)], self._query.fields)
        # A module's text may name further fields by their place in the code.
        path = self._text.values.get("fields")
        fields = pkgutil.resolve_name(f"{PLUGINS}.module_utils.{path}") if path else ()
        return Level(where, [module_texts], fields).with_resource(self._library, self._kind)

    def returns(self) -> dict[str, Any]:
        main_result = self._main_result()
        module_texts = self._text.sections["returns"]
        common_texts = self._library.module("common").sections["returns"]
        names = [*main_result, *module_texts]
        if self._module.writes:
            names.append("changes")
        names.append("error")
        where = f"{self._text.where} > returns"
        results = {}
        for name in names:
            defaults = {"returned": "success", **main_result.get(name, {})}
            results[name] = result(self._library, name, defaults, where, module_texts, common_texts)
        return results

    def _main_result(self) -> dict[str, dict[str, Any]]:
        """Return the default documentation of the module's main result, under the result's name."""
        if self._query:
            kind = self._query.kind
            text = f"The matches, each as M(elbkit.cloud.{self._name.removesuffix('_info')}) returns it."
            list_type = {"type": "list", "elements": "dict", "resource": kind}
            return {self._query.returns: {"description": [f"{text} Empty if there is none."], **list_type}}
        if self._task and self._kind:
            text = f"The {NOUNS[self._kind]} after the task, in the same shape on all API versions."
            dict_type = {"type": "dict", "resource": self._kind}
            return {self._task.returns: {"description": [f"{text} Null with O(state=absent)."], **dict_type}}
        return {self._task.returns: {}} if self._task else {}


def _find_query(values: Iterable[object]) -> Query | None:
    for value in values:
        if isinstance(value, Query):
            return value
    return None


def _find_task(values: Iterable[object]) -> type[Task] | None:
    for value in values:
        if isinstance(value, type) and issubclass(value, Task):
            return value
    return None


def _fragment_options(name: str) -> list[str]:
    fragment = importlib.import_module(f"{PLUGINS}.doc_fragments.{name}").ModuleDocFragment
    return list(yaml.safe_load(fragment.DOCUMENTATION).get("options") or ())


def _filter_texts(query: Query) -> Section:
    """Return the default texts for the options of a query."""
    sentences = {
        "id": "Only the one with this id.",
        "name": "Only those with exactly this name.",
        **{field.option_name: f"Only those of the {NOUNS[field.ref]} with this name or id." for field in query.parents},
        **{field.option_name: f"Only those with this C({field.name})." for field in query.filters},
    }
    return {name: Text(sentence, name, OPTION_KEYS) for name, sentence in sentences.items()}

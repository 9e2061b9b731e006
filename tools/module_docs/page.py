"""Puts one module's documentation together."""

from __future__ import annotations

import importlib
import pkgutil
from typing import Any

import yaml
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.task import Task
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.kinds import NOUNS, RESOURCES
from ansible_collections.elbkit.cloud.plugins.module_utils._tasks.query import Query

from .library import OPTION, Library, Section, Text
from .options import Level, options
from .results import result

PLUGINS = "ansible_collections.elbkit.cloud.plugins"
AUTHOR = "The elbkit.cloud maintainers (@elbkit)"


class Page:
    """The task or the query that a module's file imports tells its resource and its main result."""

    def __init__(self, library: Library, name: str) -> None:
        self._library, self._name = library, name
        self._text = library.module(name)
        names = vars(importlib.import_module(f"{PLUGINS}.modules.{name}"))
        self._module = names["MODULE"]
        self._query = next((item for item in names.values() if isinstance(item, Query)), None)
        self._task = next((item for item in names.values() if isinstance(item, type) and issubclass(item, Task)), None)
        returned = self._task.returns if self._task else None
        self._kind = self._text.values.get("resource", returned if returned in RESOURCES else None)
        self.version: str = self._required("version_added")

    def _required(self, key: str) -> Any:
        return self._library.required(self._text.values, key, self._text.where)

    def documentation(self) -> dict[str, Any]:
        values = self._text.values
        fragments = ("connection", values.get("fragment", "writing" if self._module.writes else "reading"))
        inherited = {name for fragment in fragments for name in _fragment_options(fragment)}
        spec = {name: option for name, option in self._module.argument_spec.items() if name not in inherited}
        parents = ["Nothing matches under a parent that does not exist."] if self._query and self._query.parents else []
        return {
            "module": self._name,
            "short_description": self._required("short_description"),
            "version_added": self.version,
            "author": AUTHOR,
            "description": [*self._required("description"), *parents],
            "notes": values.get("notes"),
            "seealso": values.get("seealso"),
            "extends_documentation_fragment": [f"elbkit.cloud.{fragment}" for fragment in fragments],
            "options": options(self._library, spec, self._level()),
        }

    def _level(self) -> Level:
        where, own = f"{self._text.where} > options", self._text.sections["options"]
        if self._query:
            return Level(where, [own, _filters(self._query)], self._query.fields)
        path = self._text.values.get("fields")
        fields = pkgutil.resolve_name(f"{PLUGINS}.module_utils.{path}") if path else ()
        return Level(where, [own], fields).with_resource(self._library, self._kind)

    def returns(self) -> dict[str, Any]:
        main, own = self._main_result(), self._text.sections["returns"]
        shared = self._library.module("common").sections["returns"]
        names = [*main, *own, *(["changes"] if self._module.writes else []), "error"]
        where = f"{self._text.where} > returns"
        return {
            name: result(self._library, name, {"returned": "success", **main.get(name, {})}, where, own, shared)
            for name in names
        }

    def _main_result(self) -> dict[str, dict[str, Any]]:
        if self._query:
            kind = self._query.kind
            text = f"The matches, each as M(elbkit.cloud.{self._name.removesuffix('_info')}) returns it."
            many = {"type": "list", "elements": "dict", "resource": kind}
            return {self._query.returns: {"description": [f"{text} Empty if there is none."], **many}}
        if self._task and self._kind:
            text = f"The {NOUNS[self._kind]} after the task, in the same shape on all API versions."
            one = {"type": "dict", "resource": self._kind}
            return {self._task.returns: {"description": [f"{text} Null with O(state=absent)."], **one}}
        return {self._task.returns: {}} if self._task else {}


def _fragment_options(name: str) -> list[str]:
    fragment = importlib.import_module(f"{PLUGINS}.doc_fragments.{name}").ModuleDocFragment
    return list(yaml.safe_load(fragment.DOCUMENTATION).get("options") or ())


def _filters(query: Query) -> Section:
    sentences = {
        "id": "Only the one with this id.",
        "name": "Only those with exactly this name.",
        **{field.option_name: f"Only those of the {NOUNS[field.ref]} with this name or id." for field in query.parents},
        **{field.option_name: f"Only those with this C({field.name})." for field in query.filters},
    }
    return {name: Text(sentence, name, OPTION) for name, sentence in sentences.items()}

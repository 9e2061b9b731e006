"""The operations and models of the vendor's SDKs. An SDK is named by its service and version, such as "elb.v3".

Importing an SDK loads all its models, and there are hundreds. Each pytest worker needs only a few, so this module
runs single files of an SDK instead. That works because those files import only the SDKs' common core.
"""

from __future__ import annotations

import functools
import importlib.util
import inspect
import re
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any


@dataclass(frozen=True)
class Operation:
    sdk: str
    method: str
    path: re.Pattern[str]
    request_model: str
    describe: Any  # the SDK's function that turns a request into its HTTP form

    @functools.cached_property
    def filters(self) -> dict[str, str]:
        """The SDK type of each query parameter."""
        fields = model_fields(self.sdk, self.request_model)
        described = self.describe(_model(self.sdk, self.request_model)())
        return {name: fields[name] for name, value in described["query_params"]}

    @property
    def body_model(self) -> str | None:
        return model_fields(self.sdk, self.request_model).get("body")


def _directory(sdk: str) -> Path:
    service, version = sdk.split(".")
    package = importlib.util.find_spec(f"huaweicloudsdk{service}")
    if package is None:
        raise ModuleNotFoundError(f"huaweicloudsdk{service} is not installed")
    return Path(package.origin).parent / version


def _load_class(file: Path, name: str) -> Any:
    spec = importlib.util.spec_from_file_location(file.stem, file)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, name)


@functools.cache
def _model_files(sdk: str) -> dict[str, Path]:
    """By the name of the model."""
    directory = _directory(sdk) / "model"
    imports = re.findall(r"\.model\.(\w+) import (\w+)", (directory / "__init__.py").read_text(encoding="utf-8"))
    return {model: directory / f"{stem}.py" for stem, model in imports}


@functools.cache
def _model(sdk: str, model: str) -> Any:
    return _load_class(_model_files(sdk)[model], model)


@functools.cache
def model_fields(sdk: str, model: str) -> dict[str, str]:
    """The SDK type of each field of a model, by its name on the wire."""
    model_class = _model(sdk, model)
    return {model_class.attribute_map[name]: sdk_type for name, sdk_type in model_class.openapi_types.items()}


@functools.cache
def required_fields(sdk: str, model: str) -> frozenset[str]:
    """A generated constructor tests each optional argument for None, and assigns the required ones untested."""
    model_class = _model(sdk, model)
    assigned = re.findall(r"^ {8}self\.(\w+) = \1$", inspect.getsource(model_class.__init__), re.MULTILINE)
    return frozenset(model_class.attribute_map[name] for name in assigned)


@functools.cache
def _operations(sdk: str) -> list[Operation]:
    service = sdk.partition(".")[0]
    client = _load_class(_directory(sdk) / f"{service}_client.py", f"{service.capitalize()}Client")
    empty_request = SimpleNamespace(attribute_map={})
    operations = []
    for name, describe in inspect.getmembers(client):
        if not name.endswith("_http_info"):
            continue
        described = describe(empty_request)
        path = re.compile(re.sub(r"\\\{\w+\\\}", "[^/]+", re.escape(described["resource_path"])))
        request_model = described["response_type"].removesuffix("Response") + "Request"
        operations.append(Operation(sdk, described["method"], path, request_model, describe))
    return operations


def find_operations(sdk: str, method: str, path: str) -> list[Operation]:
    """There may be several: IAM has one operation for each way to ask for a token."""

    def count_ids(operation: Operation) -> int:
        return operation.path.pattern.count("[^/]")

    matches = [item for item in _operations(sdk) if item.method == method and item.path.fullmatch(path)]
    # A literal segment, as in /l7policies/rules, beats an id.
    fewest_ids = min(map(count_ids, matches), default=0)
    return [operation for operation in matches if count_ids(operation) == fewest_ids]

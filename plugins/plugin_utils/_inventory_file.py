# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The keys of an inventory file, rendered and checked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..module_utils._errors import raise_if_any
from ..module_utils._http.settings import CONNECTION_SPEC
from ..module_utils._schema.arguments import Arguments, described_value
from ..module_utils._schema.spelling import suggestion
from ..module_utils._schema.unknown_options import option_names
from ._plain import plain

TEXTS = {"type": "list", "elements": "str"}
OWN_SPEC = {
    **CONNECTION_SPEC,
    "loadbalancers": {**TEXTS, "aliases": ["loadbalancer"]},
    "pools": {**TEXTS, "aliases": ["pool"]},
}
# Ansible reads these itself. They hold expressions of their own, and so are not rendered.
ANSIBLE_SPEC: dict[str, Mapping[str, Any]] = {
    **{name: {"type": "str"} for name in ("plugin", "cache_plugin", "cache_connection", "cache_prefix")},
    **{name: {"type": "bool"} for name in ("cache", "strict", "use_extra_vars", "leading_separator")},
    "cache_timeout": {"type": "int"},
    "compose": {"type": "dict"},
    "groups": {"type": "dict"},
    "keyed_groups": {"type": "list", "elements": "dict"},
}
SPEC = {**OWN_SPEC, **ANSIBLE_SPEC, "hostnames": TEXTS}


class InventoryFile:
    def __init__(self, content: Mapping[str, Any], templar: Any) -> None:
        known, own = option_names(SPEC), option_names(OWN_SPEC)
        reader = Arguments()
        reader.warnings += [
            f"{key}: is not an option of the inventory, and is ignored{suggestion(str(key), known)}."
            for key in content
            if key not in known
        ]
        values = {}
        for key in (key for key in content if key in known):
            try:
                # A secret may hold {# or {% by chance.
                is_template = key in own and "{{" in repr(plain(content[key]))
                values[key] = plain(templar.template(content[key]) if is_template else content[key])
            except Exception as error:  # Before ansible-core 2.19, a template's own errors come as they are.
                # The error may quote the template, and so a secret with braces in it.
                is_secret = key == "cloud" or SPEC[known[key]].get("no_log")
                cause = "" if is_secret else f" ({error})"
                reader.errors.append(f"{key}: cannot be rendered{cause}; if it is no template, tag it !unsafe")
        expressions = content.get("hostnames") or []
        # One expression may hold commas.
        self.hostnames = expressions if isinstance(expressions, list) else [expressions]
        reader.errors += [
            f"hostnames[{index}]: must be an expression, as text, not {described_value(plain(item), {})}"
            for index, item in enumerate(self.hostnames)
            if not isinstance(item, str)
        ]
        checked = reader.checked(SPEC, {**values, "hostnames": None})
        # Ansible takes no text for these, although it does for a module's options.
        reader.errors += [
            f"{key}: must be a {'list' if key == 'keyed_groups' else 'mapping'}, not text"
            for key in ("compose", "groups", "keyed_groups")
            if isinstance(content.get(key), str) and not any(str(fault).startswith(key) for fault in reader.errors)
        ]
        raise_if_any(reader.errors)
        self.warnings = reader.warnings
        self.options = {name: checked[name] for name in OWN_SPEC}
        self.for_ansible = {
            name: content[name] if option["type"] in ("dict", "list") else checked[name]
            for name, option in ANSIBLE_SPEC.items()
            if content.get(name) is not None
        }

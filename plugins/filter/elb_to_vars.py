# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Variables as a file that Ansible reads back unchanged."""

from __future__ import annotations

DOCUMENTATION = r"""
name: elb_to_vars
short_description: Write variables as YAML that is never templated
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Keeps the order of keys, and tags text that looks like Jinja as C(!unsafe).
  - So a description or response body from the cloud stays text when the file is loaded.
options:
  _input:
    description: The variables.
    type: dict
    required: true
"""

EXAMPLES = r"""
- name: Save an export
  ansible.builtin.copy:
    content: "{{ {'elb_service_spec': exported.service} | elbkit.cloud.elb_to_vars }}"
    dest: shop.yml
    mode: "0644"
"""

RETURN = r"""
_value:
  description: A YAML document.
  type: str
"""

import json
from collections.abc import Callable, Mapping
from typing import Any

import yaml

from ..module_utils._service.yaml_text import JINJA


class _Dumper(yaml.SafeDumper):
    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        # Lists are indented under their key, as ansible-lint wants them.
        super().increase_indent(flow, indentless=False)


def _represent_text(dumper: _Dumper, text: str) -> yaml.ScalarNode:
    if JINJA.search(text):
        return dumper.represent_scalar("!unsafe", text, style='"')
    # Only text in double quotes can have escapes. In the other styles, YAML readers fold or drop some line breaks.
    style = None if text.isprintable() else '"'
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style=style)


_Dumper.add_representer(str, _represent_text)


def elb_to_vars(variables: Mapping[str, Any]) -> str:
    # Converting to JSON and back removes Ansible's own subclasses, which the dumper does not know.
    plain = json.loads(json.dumps(variables))
    return yaml.dump(plain, Dumper=_Dumper, sort_keys=False, allow_unicode=True, explicit_start=True, width=120)


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"elb_to_vars": elb_to_vars}

# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The ``elb_diagram`` filter: a service spec as a Mermaid flowchart."""

from __future__ import annotations

DOCUMENTATION = r"""
name: elb_diagram
short_description: Draw a service spec as a Mermaid flowchart
version_added: 1.1.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Draws the load balancer, its listeners, their policies with rules and actions, the pools and their members.
    Nothing is sent, so it shows only what the spec states.
  - The arrows to a listener's policies are numbered in the order of evaluation. They have a question mark if that
    order depends on something that the spec does not state.
  - Entries with C(state=absent) are left out. What is referred to but not listed is drawn, and marked.
options:
  _input:
    description:
      - A spec, as M(elbkit.cloud.elb_service) takes it.
      - The whole registered result of M(elbkit.cloud.elb_service_info) works too.
    type: dict
    required: true
notes:
  - Up to ten members of a pool are drawn, and the others are counted. If the diagram would exceed Mermaid's default
    limits, fewer members are drawn, and then fewer policies.
  - Certificates and response bodies are not drawn. The values in rules on cookies, and on headers and query
    parameters whose names suggest a credential, are hidden.
"""

EXAMPLES = r"""
- name: Describe a live load balancer
  elbkit.cloud.elb_service_info:
    loadbalancer: shop
  register: exported

- name: Save its diagram
  ansible.builtin.copy:
    content: "{{ exported.service | elbkit.cloud.elb_diagram }}"
    dest: shop.mmd
    mode: "0644"
"""

RETURN = r"""
_value:
  description: Mermaid text, which ends in a line break and has no Markdown fence. The same spec gives the same text.
  type: str
"""

from collections.abc import Callable, Mapping
from typing import Any

from ansible.errors import AnsibleFilterError

from ..module_utils._errors import InvalidInput
from ..module_utils._problems import Code, Problem
from ..module_utils._schema.arguments import described_value
from ..plugin_utils._diagram.drawing import draw
from ..plugin_utils._diagram.labels import without_pem
from ..plugin_utils._diagram.outline import Outline
from ..plugin_utils._plain import plain


def elb_diagram(spec: object) -> str:
    try:
        return draw(Outline(_read_spec(spec)))
    except InvalidInput as error:
        messages = [without_pem(str(problem)) for problem in error.problems]
        raise AnsibleFilterError(f"elb_diagram: {' '.join(messages)}") from None


def _read_spec(given: object) -> dict[str, Any]:
    if isinstance(given, Mapping) and "service" in given and "loadbalancer" not in given:
        # This is the whole result of elb_service_info.
        given = given["service"]
    if not isinstance(given, Mapping):
        # The value may be a secret, so it is described as that of a no_log option.
        shown = described_value(plain(given), {"no_log": True})
        text = f"The value must be a service spec, not {shown}. A spec is a mapping with the key loadbalancer."
        raise InvalidInput(Problem(Code.INVALID_VALUE, "input", text))
    # Reading the certificates would decrypt their private keys, if those are in a vault.
    return {plain(str(part)): plain(given[part]) for part in given if part != "certificates"}


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"elb_diagram": elb_diagram}

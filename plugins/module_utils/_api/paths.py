# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The URL paths of ELB's resources in each API version."""

from __future__ import annotations

from .._dialect import Dialect
from .._http.client import Client
from .._http.request import segment
from .._resources.kinds import RESOURCES

# The path of a member or rule starts with the path of its pool or policy. Huawei Cloud's v3 can also list the members
# of all pools, or the rules of all policies. These are the paths for that.
PATH_ACROSS_PARENTS = {"member": "members", "rule": "l7policies/rules"}


class Paths:
    """The paths of one API version. Building a path may ask IAM for the project's id."""

    def __init__(self, client: Client, dialect: Dialect, project_id: str = "") -> None:
        self._client = client
        self._dialect = dialect
        # Empty for the client's project.
        self._project_id = project_id

    @property
    def root(self) -> str:
        if not self._dialect.has_project_in_path:
            return "/v2.0/lbaas"
        project_id = self._project_id or self._client.project_id
        return f"/{self._dialect.version}/{segment(project_id)}/elb"

    def of(self, kind: str, parent_id: str = "", resource_id: str = "") -> str:
        """Return the path of one resource. Without ``resource_id``, return the path that lists and creates the kind."""
        if kind not in PATH_ACROSS_PARENTS:
            folder = _folder(kind)
        elif parent_id:
            folder = f"{_folder(RESOURCES[kind].parent)}/{segment(parent_id)}/{_folder(kind)}"
        else:
            folder = PATH_ACROSS_PARENTS[kind]
        path = f"{self.root}/{folder}"
        return f"{path}/{segment(resource_id)}" if resource_id else path

    def of_tag_changes(self, kind: str, resource_id: str) -> str:
        """Return the path that changes tags. It is the same for all API versions."""
        return f"/v2.0/{segment(self._client.project_id)}/{_folder(kind)}/{segment(resource_id)}/tags/action"


def _folder(kind: str) -> str:
    """Return the part of a path that stands for all resources of a kind."""
    return RESOURCES[kind].plural.replace("_", "-")

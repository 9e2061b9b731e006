# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What each cloud and API version can do. A "dialect" is one API version on one cloud.

Other code asks for a capability by its name. It never tests which cloud or version it talks to.
A docstring that starts with "If false" describes the dialects that do not have the capability.
"""

from __future__ import annotations

from dataclasses import dataclass

ALL_VERSIONS = ("v3", "v2", "v2.0")
V3 = ("v3",)
V3_AND_V2 = ("v3", "v2")


@dataclass(frozen=True)
class Dialect:
    """One API version on one cloud."""

    # v3, v2 or v2.0. Outside the package _api, it is only for messages.
    version: str
    # Open Telekom Cloud if true, Huawei Cloud if false. Only the package _api reads it.
    is_otc: bool = False

    def is_one_of(self, versions: tuple[str, ...]) -> bool:
        """Tell whether the API version has a field or resource that is declared with these ``versions``."""
        return self.version in versions

    # Differences between the API versions.

    @property
    def shows_all_fields(self) -> bool:
        """v2 and v2.0 list the same resources as v3, but silently leave out the fields that only v3 has."""
        return self.version == "v3"

    @property
    def has_dedicated_loadbalancers(self) -> bool:
        """This includes the protocols, algorithms and certificate types that only dedicated load balancers support."""
        return self.version == "v3"

    @property
    def has_advanced_forwarding(self) -> bool:
        """Advanced forwarding gives policies their priorities, weighted pools, and further actions and rule types."""
        return self.version == "v3"

    @property
    def updates_rules_with_policy(self) -> bool:
        """If false, each rule of a policy needs a separate request."""
        return self.version == "v3"

    @property
    def has_ip_members(self) -> bool:
        """An IP member has an address but no subnet."""
        return self.version == "v3"

    @property
    def reports_member_servers(self) -> bool:
        """A member's record has ``instance_id``, ``member_type`` and ``ip_version``."""
        return self.version == "v3"

    @property
    def reports_quotas(self) -> bool:
        return self.version == "v3"

    @property
    def https_protocol(self) -> str:
        """The name under which a new HTTPS listener is sent."""
        return "HTTPS" if self.version == "v3" else "TERMINATED_HTTPS"

    @property
    def has_project_in_path(self) -> bool:
        """If false, a token alone decides in which project a request acts."""
        return self.version != "v2.0"

    @property
    def can_filter_by_enterprise_project(self) -> bool:
        return self.version != "v2.0"

    # Differences between the clouds.

    @property
    def has_enterprise_projects(self) -> bool:
        """An enterprise project is a group of resources inside a project. A user may be limited to such groups."""
        return not self.is_otc

    @property
    def has_huawei_only_fields(self) -> bool:
        """The cloud documents the fields and values that are declared as ``huawei_only`` and ``huawei_values``."""
        return not self.is_otc

    @property
    def has_traffic_mirroring(self) -> bool:
        return not self.is_otc

    @property
    def can_change_zones(self) -> bool:
        """An existing load balancer can be moved to other availability zones."""
        return not self.is_otc

    @property
    def accepts_ipv6_address(self) -> bool:
        """If false, the cloud always chooses a load balancer's IPv6 address itself."""
        return not self.is_otc

    @property
    def accepts_pool_ip_version(self) -> bool:
        """If false, the cloud returns a pool's ``ip_version`` but refuses it in a request."""
        return not self.is_otc

    @property
    def accepts_ip_members_in_udp_pools(self) -> bool:
        """This applies to QUIC pools too."""
        return not self.is_otc

    @property
    def accepts_ip_ranges(self) -> bool:
        """An entry of an IP address group may be a range, such as 192.0.2.1-192.0.2.9."""
        return not self.is_otc

    @property
    def accepts_several_ipgroups(self) -> bool:
        """A listener may use more than one IP address group."""
        return not self.is_otc

    @property
    def can_detach_ipgroups(self) -> bool:
        """If false, the cloud may keep a listener's IP address groups, and only switch its access control off."""
        return self.is_otc

    @property
    def has_initial_health_status(self) -> bool:
        """If false, a member shows as OFFLINE until the health monitor has checked it."""
        return not self.is_otc

    @property
    def default_tls_policy(self) -> str:
        return "tls-1-0" if self.is_otc else "tls-1-2"

    # Differences that depend on both.

    @property
    def skips_health_checks_of_unused_pools(self) -> bool:
        """The cloud documents that it does not check the members of a pool that no listener uses."""
        return self.version == "v3" and not self.is_otc

    @property
    def reports_certificate_details(self) -> bool:
        """A certificate's record has its fingerprint and its names."""
        return self.version == "v3" and not self.is_otc

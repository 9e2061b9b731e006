"""The points on which the API's sources disagree or are silent, each with every behaviour a cloud might show."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from typing import Any


def switch(default: Any, *alternatives: Any) -> Any:
    return field(default=default, metadata={"alternatives": alternatives})  # pylint: disable=invalid-field-call


@dataclass(slots=True)
class Switches:
    # Lists
    next_marker_on_last_page: bool = switch(False, True)
    page_size_cap: int | None = switch(None, 2)  # only where an answer can announce a next page
    name_filter: str = switch("exact", "fuzzy", "case_insensitive", "ignored")
    unknown_filter: str = switch("ignored", "refused")
    shuffle_lists: bool = switch(False, True)  # pages, and the lists inside an object
    list_without_enterprise_project: str = switch("all", "default")
    default_enterprise_project_filter: str = switch("accepted", "refused")  # enterprise_project_id=0
    all_granted_eps: str = switch("all", "empty")  # what that filter lists for a user with project-wide rights
    expand_rules: bool = switch(True, False)  # whether display_all_rules has an effect
    legacy_shows_dedicated: bool = switch(True, False)  # on v2 and v2.0

    # Errors
    not_found_status: int = switch(404, 400)
    duplicate_status: int = switch(409, 400)  # priority, member, second monitor or log tank
    in_use_status: int = switch(409, 400)  # deleting what is in use, certificates aside
    missing_enterprise_project_status: int = switch(403, 400)  # of ELB.9801
    wrong_project_with_keys: str = switch("SYS.0400", "ELB.9808")
    error_shape: str = switch("flat", "camel", "short", "nested", "neutron", "faultstring", "text")

    # Answers
    extra_fields: bool = switch(False, True)
    unused_objects: str = switch("null", "missing")
    unset_listener_description: str | None = switch("", None)
    keyless_condition_key: str | None = switch("", None)
    fill_rule_forms: bool = switch(False, True)  # value from conditions, and the reverse
    fill_pool_forms: bool = switch(False, True)  # redirect_pool_id from the list, and the reverse
    pools_config_as_object: bool = switch(False, True)  # when it has one item
    weights_as_strings: bool = switch(False, True)  # in redirect_pools_config
    tuple_hash_case: str = switch("upper", "lower")
    pool_lists_policy_listeners: bool = switch(False, True)
    member_parent_ids: str = switch("missing", "null", "filled")  # pool_id and loadbalancer_id in GET /members
    lowercase_hosts: bool = switch(False, True)
    normalise_addresses: bool = switch(False, True)  # CIDR host bits, IPv6 spelling
    pem_line_ends: str = switch("kept", "stripped", "crlf")
    private_key_echo: bool = switch(True, False)

    # Writes
    nested_put: str = switch("merge", "replace")
    empty_rules: str = switch("clears", "ignored")
    pool_id_put: str = switch("drops_list", "keeps_list")  # redirect_pool_id alone, over a stored list
    value_beside_conditions: str = switch("required", "optional")
    omitted_content_type_resets: bool = switch(False, True)
    omitted_domain_name_resets: bool = switch(False, True)
    monitor_type_update: str = switch("allowed", "refused")
    app_cookie_on_dedicated: str = switch("stored", "ignored", "refused")
    expected_codes_on_shared: str = switch("stored", "ignored")
    redirect_listener_on_shared_v3: str = switch("allowed", "refused")
    barred_default_pool: str = switch("any", "own")  # whose default pool a policy may not target
    pools_config_without_advanced: str = switch("refused", "allowed")
    advanced_forwarding_by_default: bool = switch(False, True)
    default_tls_policy: str | None = switch(None, "tls-1-0", "tls-1-2")  # None: the profile's own
    loadbalancer_delete_with_pools: str = switch("refused", "allowed")
    query_only_redirect: str = switch("allowed", "refused")
    malformed_pem: str = switch("stored", "refused")  # a BEGIN or END marker that shares its line
    ignored_fields: Collection[str] = switch((), ("description",))  # "field" or "kind.field"

    # Optional calls
    priority_batch: str = switch("swap", "no_swap", "ignored", "missing")
    priority_batch_status: int = switch(202, 201)
    member_batches: bool = switch(True, False)
    lists_across_parents: bool = switch(True, False)  # GET /members and GET /l7policies/rules
    cascade_calls: bool = switch(True, False)
    missing_path: str = switch("APIGW.0101", "ELB.8903", "ELB.8904")  # the answer to one that the site lacks
    zone_changes: bool = switch(True, False)  # Huawei's batch-add and batch-remove
    quota_calls: bool = switch(True, False)
    groups_and_policies: bool = switch(True, False)  # IP groups and custom TLS policies, which eu-nl may lack

    # IP groups
    ipgroup_spelling: str = switch("first", "last", "short", "cidr")  # which of two equal entries survives
    ipgroup_removal_match: str = switch("text", "meaning")  # how batch-delete finds an entry
    ipgroup_unknown_entry: str = switch("refused", "ignored")  # in batch-delete
    ipgroup_ipv6_on_otc: bool = switch(True, False)
    ipgroup_entry_limit: str = switch("per_listener", "per_group")
    ipgroups_per_listener: str = switch("profile", "one", "several")  # profile: several on Huawei, one on OTC
    empty_ipgroup_on_huawei: str = switch("ignored", "detaches", "refused")  # a listener's "ipgroup": {}
    empty_ip_list_matches: str = switch("nobody", "everybody")

    # Log tanks
    logtanks_per_loadbalancer: str = switch("one", "several")
    logtank_outlives_loadbalancer: bool = switch(True, False)
    logtank_needs_http_listener: bool = switch(True, False)

    # Tags
    tags_per_resource: int = switch(10, 20)
    tag_lengths: str = switch("36/43", "36/255", "128/255")  # of a key and a value, in the tag calls
    tag_characters: str = switch("listed", "all_but_banned")
    tag_delete_value: str = switch("must_match", "ignored")  # with another value, the tag stays
    tag_delete_action: bool = switch(True, False)  # on OTC

    # EIPs, VPC and ECS
    eip_v3: bool = switch(True, False)  # eu-nl lacks it
    eip_v3_page_limit: int = switch(2000, 100)  # the highest limit of the list, which varies by region
    eip_v3_actions: str = switch("vpc", "eip")  # the service in the names of the IAM actions
    eip_given_at_creation: str = switch("unbinds", "stays_bound")  # on OTC's dedicated load balancers
    eip_passing_seconds: float = switch(0.0, 0.2)
    eip_v1_address_filter: bool = switch(False, True)
    eip_v1_alias: bool = switch(True, False)
    dedicated_eip_status: str = switch("ELB", "ACTIVE")
    dedicated_eip_by_port: str = switch("refused", "allowed")  # binding through vip_port_id
    shared_eip_by_v3: str = switch("refused", "allowed")
    port_has_eip_status: int = switch(409, 500)
    bound_eip_delete: str = switch("refused", "allowed")
    server_name_filter: str = switch("fuzzy", "regex")
    port_enterprise_project: str = switch("server", "vpc")  # whose enterprise project a port is in
    elb_rights_only: bool = switch(False, True)  # 403 from VPC, EIP and ECS

    # Health
    unreached_health: str = switch("OFFLINE", "ONLINE")  # where there is no UNKNOWN
    zero_weight_health: str = switch("probed", "OFFLINE")  # of a member with weight 0
    zero_weight_pool: str = switch("probed", "unreached")  # one that policies give only weight 0
    first_probe: str = switch("instant", "after_window")

    # Agencies
    signed_token_call: str = switch("profile", "refused", "accepted")  # profile: only OTC refuses
    agency_needs_domain_header: bool = switch(False, True)  # X-Domain-Id in a signed call
    agency_caller_scope: str = switch("any", "domain")  # of a calling token

    # Time and limits
    read_lag_seconds: float = switch(0.0, 0.3)
    busy_seconds: float = switch(0.0, 0.2)
    busy_message: str = switch("telling", "opaque")
    clock_offset_seconds: float = switch(0.0, 3600.0, -3600.0)
    enforce_quotas: bool = switch(True, False)
    quotas_as_strings: bool = switch(False, True)

    def __setattr__(self, name: str, value: Any) -> None:
        """Refuse a mistyped word, which would otherwise test the wrong behaviour in silence."""
        known = _VALUES.get(name)
        if known and isinstance(known[0], (str, bool)) and value not in known:
            raise ValueError(f"switch {name} takes one of {known}, not {value!r}")
        object.__setattr__(self, name, value)


ALTERNATIVES: dict[str, tuple[Any, ...]] = {item.name: item.metadata["alternatives"] for item in fields(Switches)}
_VALUES = {item.name: (item.default, *ALTERNATIVES[item.name]) for item in fields(Switches)}

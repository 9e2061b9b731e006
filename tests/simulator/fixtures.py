"""What a simulator holds when it starts."""

from __future__ import annotations

import base64
import secrets

from .console import Console


def random_pem(label: str) -> str:
    """Text in PEM form. It is no real certificate or key, which the simulator does not notice."""
    return f"-----BEGIN {label}-----\n{base64.encodebytes(secrets.token_bytes(171)).decode()}-----END {label}-----\n"


def create_demo(console: Console) -> None:
    seed, account = console.seed, console.account
    certificate = seed(
        "certificate", name="demo", certificate=random_pem("CERTIFICATE"), private_key=random_pem("PRIVATE KEY")
    )
    dedicated = seed(
        "loadbalancer",
        name="demo",
        vip_subnet_cidr_id=account.subnet_id,
        availability_zone_list=account.zones[:1],
        ip_target_enable=True,
    )["id"]
    seed("listener", dedicated, name="http", protocol="HTTP", protocol_port=80, enhance_l7policy_enable=True)
    seed(
        "listener",
        dedicated,
        name="https",
        protocol="HTTPS",
        protocol_port=443,
        enhance_l7policy_enable=True,
        default_tls_container_ref=certificate["id"],
    )
    seed("listener", dedicated, name="plain", protocol="HTTP", protocol_port=8080, enhance_l7policy_enable=False)
    seed("listener", dedicated, name="tcp", protocol="TCP", protocol_port=3306)
    shared = seed("loadbalancer", name="demo-shared", vip_subnet_cidr_id=account.subnet_id, guaranteed=False)["id"]
    seed("listener", shared, name="shared-http", protocol="HTTP", protocol_port=80)

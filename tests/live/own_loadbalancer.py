"""What must not be tried on a load balancer that is in service: tags, zones, a public IP and an access log."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.live.tasks import MODERN, LiveTasks


def key_pair():
    """Return the options of a throwaway certificate that signs itself."""
    key, now = rsa.generate_private_key(65537, 2048), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "elbkit-test.example.com")])
    period = now - timedelta(days=1), now + timedelta(days=90)
    builder = x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), *period)
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    return {
        "certificate": builder.sign(key, hashes.SHA256()).public_bytes(pem).decode(),
        "private_key": key.private_bytes(pem, serialization.PrivateFormat.TraditionalOpenSSL, plain).decode(),
    }


class OwnLoadBalancer(LiveTasks):
    """Makes one, which is billed while it exists. It is dedicated if it has zones, and moves if it has two."""

    def __init__(self, connection, subnet, vpc=None, zones=(), public_ip=None, access_log=None):
        super().__init__(connection)
        self.network = {"subnet": subnet, "vpc": vpc}
        self.zones, self.public_ip, self.access_log = list(zones), public_ip, access_log
        self.name = f"{self.prefix}-loadbalancer"

    def _set(self, **options):
        return self.change("elb_loadbalancer", name=self.name, **options)["loadbalancer"]

    def _exercise(self):
        certificate, policy = f"{self.prefix}-certificate", f"{self.prefix}-tls"
        if self.zones:
            self.delete_at_the_end("elb_certificate", certificate)
            self.change("elb_certificate", name=certificate, **key_pair())
            self.delete_at_the_end("elb_security_policy", policy)
            self.change("elb_security_policy", name=policy, **MODERN)
        self.delete_at_the_end("elb_loadbalancer", self.name, cascade=True)
        kind = {"availability_zone_list": self.zones[:1]} if self.zones else {"guaranteed": False}
        self._set(**self.network, **kind, tags={"elbkit-test": "1", "elbkit-old": "1"})
        self._set(tags={"elbkit-test": "2"}, purge_tags=True)
        if self.zones[1:]:
            self._set(availability_zone_list=self.zones[1:])
        if self.public_ip:
            # It has no listener yet, so nothing is open to the internet.
            assert self._set(public_ip=self.public_ip)["publicip_id"]
            assert not self._set(public_ip="")["publicip_id"]
        if self.zones:
            self._use_tls_policy(certificate, policy)
        if self.access_log:
            self.change(
                "elb_listener", name=f"{self.prefix}-http", loadbalancer=self.name, protocol="HTTP", protocol_port=80
            )
            self._set(access_log=self.access_log)
            self._set(access_log={})

    def _use_tls_policy(self, certificate, policy):
        listener = {"name": f"{self.prefix}-https", "loadbalancer": self.name}
        secure = {"protocol": "HTTPS", "protocol_port": 443, "default_tls_container_ref": certificate}
        self.change("elb_listener", **listener, **secure, security_policy=policy)
        refusal = self.attempt("elb_security_policy", name=policy, state="absent")
        assert listener["name"] in refusal.get("msg", ""), refusal
        self.change("elb_listener", **listener, security_policy="")

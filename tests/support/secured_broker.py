"""A local Mosquitto that runs the shipped configuration and ACL, on free loopback ports."""

import shutil
import subprocess

from adapters.mqtt.access import broker_access
from adapters.mqtt.embedded import LOOPBACK, free_port
from tests.support.brokers import MOSQUITTO, LocalMosquitto
from tests.support.programs import PROJECT

ROLES = ("controller", "mes", "gateway", "operator", "shift-lead")
SHIPPED = PROJECT / "deploy" / "mosquitto"
TOOLS_AT_HAND = bool(MOSQUITTO and shutil.which("openssl") and shutil.which("mosquitto_passwd"))


def password_of(role):
    return f"s3cret of the {role} ü"


def make_credentials(folder):
    """A CA, and under it the broker's and the controller's certificates; a stranger's; and the passwords."""

    def certificate(name, subject, *more):
        new_key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-days", "2"]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.crt", "-subj", f"/CN={subject}"]
        subprocess.run(
            ["openssl", "req", "-x509", *new_key, *files, *more], cwd=folder, check=True, capture_output=True
        )

    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    certificate("ca", "test CA", "-addext", "keyUsage=critical,keyCertSign")
    certificate("broker", "broker", *signed, "-addext", f"subjectAltName=IP:{LOOPBACK}")
    certificate("controller", "controller", *signed)
    certificate("stranger", "controller")
    (folder / "passwords").touch(0o600)
    for role in ROLES:
        (folder / f"{role}.password").write_text(f"{password_of(role)}\n", encoding="utf-8")
        subprocess.run(
            ["mosquitto_passwd", "-b", "passwords", role, password_of(role)], cwd=folder, check=True
        )


class SecuredMosquitto(LocalMosquitto):
    def __init__(self, credentials, change_acl=lambda acl: acl):
        super().__init__()
        shutil.copytree(credentials, self.folder, dirs_exist_ok=True)
        (self.folder / "acl").write_text(change_acl((SHIPPED / "acl").read_text()))
        certificate_port = free_port()
        self.url = f"mqtts://{LOOPBACK}:{self.port}"
        self.certificate_url = f"mqtts://{LOOPBACK}:{certificate_port}"
        self.config = (SHIPPED / "mosquitto.conf").read_text()
        for shipped, here in {
            "listener 8883": f"listener {self.port} {LOOPBACK}",
            "listener 8884": f"listener {certificate_port} {LOOPBACK}",
            "/etc/mosquitto/hoistline": str(self.folder),
            "/var/lib/mosquitto": str(self.folder),
        }.items():
            assert shipped in self.config
            self.config = self.config.replace(shipped, here)

    def access_as(self, role):
        return broker_access(
            self.url, username=role, password=password_of(role), ca_file=self.folder / "ca.crt"
        )

    def flags_for(self, role):
        login = ["--username", role, "--password-file", self.folder / f"{role}.password"]
        return ["--broker", self.url, "--ca-file", self.folder / "ca.crt", *login]

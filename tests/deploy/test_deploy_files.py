"""No engine starts these files here, so the tests hold them against the program that they would start."""

import re
import shlex
import shutil
import ssl
import subprocess
import sys
import tomllib

import pytest
import typer
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from adapters.cli.main import build_app
from adapters.service.errors import LineTaken, Misconfigured
from adapters.service.settings import ENV_PREFIX, Settings
from tests.support.programs import PROJECT

DEPLOY = PROJECT / "deploy"
PACKAGE = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
COMMANDS = typer.main.get_command(build_app()).commands
COMPOSE = yaml.safe_load((DEPLOY / "docker" / "compose.yaml").read_text())
DOCKERFILE = (DEPLOY / "docker" / "Dockerfile").read_text()
UNITS = {path.name: path.read_text() for path in sorted(DEPLOY.glob("systemd/*.service"))}
MANIFESTS = [
    item for path in sorted(DEPLOY.glob("kubernetes/*")) for item in yaml.safe_load_all(path.read_text())
]
WORKLOADS = [item["spec"]["template"] for item in MANIFESTS if "template" in item["spec"]]
PAGE = (PROJECT / "docs" / "deployment.md").read_text()


def launches():
    """Each start of hoistline, as its arguments and the names in its environment."""
    for unit in UNITS.values():
        [line] = re.findall(r"^ExecStart=\S+/hoistline (.*)", unit.replace("\\\n", ""), re.M)
        defaults = dict(re.findall(r"(DASHBOARD_\w+)=(\S+)", unit))
        yield shlex.split(re.sub(r"\$\{(\w+)}", lambda name, known=defaults: known[name[1]], line)), []
    for name, service in COMPOSE["services"].items():
        if name != "broker":
            yield service["command"], list(service["environment"])
    for workload in WORKLOADS:
        [container] = workload["spec"]["containers"]
        yield container["args"], [variable["name"] for variable in container["env"]]
    for line in re.findall(r"^hoistline (.*)", PAGE.replace("\\\n", "").replace("$(date +%F)", "day"), re.M):
        yield shlex.split(line), []


def variables_of(command):
    """Those that its options name, and for `run` every setting."""
    variables = {parameter.envvar for parameter in COMMANDS[command].params} | {f"{ENV_PREFIX}PASSWORD"}
    return variables | {ENV_PREFIX + key.upper() for key in Settings.model_fields if command == "run"}


@pytest.mark.parametrize(("arguments", "variables"), [pytest.param(*x, id=x[0][0]) for x in launches()])
def test_the_program_knows_each_command_flag_and_variable(arguments, variables):
    name, *rest = arguments
    COMMANDS[name].make_context(name, rest)
    assert set(variables) <= variables_of(name)


def test_the_image_and_the_page_name_real_variables():
    assert set(re.findall(r"HOISTLINE_\w+", DOCKERFILE)) <= variables_of("run") & variables_of("backup")
    assert set(re.findall(r"^(HOISTLINE_\w+)=", PAGE, re.M)) <= variables_of("dashboard")


def test_every_file_names_this_release():
    texts = [PAGE, DOCKERFILE, str(COMPOSE), str(MANIFESTS)]
    versions = [set(re.findall(r"hoistline[:/](\d+\.\d+\.\d+)", text)) for text in texts]
    assert versions == [{PACKAGE["version"]}] * len(texts)


def test_the_pins_are_plain_and_satisfy_every_dependency():
    _, *lines = (DEPLOY / "requirements.txt").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    for needed in map(Requirement, PACKAGE["dependencies"]):
        assert needed.specifier.contains(pins[canonicalize_name(needed.name)]), needed


def test_the_image_copies_what_the_wheel_needs_and_drops_root():
    copied = [
        word for line in re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.M) for word in line.split()
    ]
    assert all((PROJECT / path).exists() for path in copied)
    wheel = tomllib.loads((PROJECT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"][
        "wheel"
    ]
    assert {*wheel["packages"], PACKAGE["readme"]} <= set(copied)
    [user] = re.findall(r"^USER (\d+):", DOCKERFILE, re.M)
    assert {workload["spec"]["securityContext"]["runAsUser"] for workload in WORKLOADS} == {int(user)} != {0}


def test_compose_publishes_on_loopback_and_hands_each_service_only_its_own_login():
    for name, service in COMPOSE["services"].items():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        if name != "broker":
            role = service["environment"]["HOISTLINE_USERNAME"]
            assert service["secrets"] == ["ca.crt", role]
            assert service["environment"]["HOISTLINE_PASSWORD_FILE"] == f"/run/secrets/{role}"
            assert f"\nuser {role}\n" in (DEPLOY / "mosquitto" / "acl").read_text()


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_the_secrets_script_makes_what_compose_mounts_and_never_replaces_it(tmp_path):
    script = ["sh", DEPLOY / "docker" / "make-secrets.sh", "DNS:mqtt.plant.example"]
    subprocess.run(script, cwd=tmp_path, check=True, capture_output=True)
    files = [tmp_path / secret["file"] for secret in COMPOSE["secrets"].values()]
    made = [file.read_bytes() for file in files]
    assert len(set(made)) == len(files)
    assert (tmp_path / "secrets").stat().st_mode & 0o777 == 0o700
    ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(*files[1:3])
    for name in ("broker", "mqtt.plant.example"):
        verify = ["openssl", "verify", "-x509_strict", "-verify_hostname", name, "-CAfile", *files[:2]]
        subprocess.run(verify, check=True, capture_output=True)
    assert subprocess.run(script, cwd=tmp_path, capture_output=True).returncode != 0
    assert [file.read_bytes() for file in files] == made


def test_kubernetes_selectors_find_one_workload_and_probes_a_served_path():
    for item in MANIFESTS:
        selector = item["spec"]["selector"]
        assert [w["metadata"]["labels"] for w in WORKLOADS].count(selector.get("matchLabels", selector)) == 1
    [stateful_set] = [item["spec"] for item in MANIFESTS if item["kind"] == "StatefulSet"]
    [container] = stateful_set["template"]["spec"]["containers"]
    port = next(variable["value"] for variable in container["env"] if variable["name"].endswith("_PORT"))
    assert (stateful_set["replicas"], container["ports"][0]["containerPort"]) == (1, int(port))
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        path = container[probe]["httpGet"]["path"]
        assert f'"{path}"' in (PROJECT / "adapters" / "service" / "endpoints.py").read_text()


def test_systemd_does_not_restart_what_a_restart_cannot_mend():
    statuses = f"RestartPreventExitStatus={Misconfigured.exit_status} {LineTaken.exit_status}\n"
    assert statuses in UNITS["hoistline@.service"]


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
@pytest.mark.parametrize("name", UNITS)
def test_systemd_finds_no_fault_in_a_unit(name, tmp_path):
    unit = tmp_path / name
    unit.write_text(UNITS[name].replace("/opt/hoistline/current/bin/hoistline", sys.executable))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (done.returncode, [line for line in done.stderr.splitlines() if "hoistline" in line]) == (0, [])

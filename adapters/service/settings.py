"""Every setting of `hoistline run`, and the supervisor's policy that follows from them."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from adapters.mqtt.access import DEFAULT_ROOT, BrokerAccess, broker_access
from adapters.mqtt.line_clock import MAX_TIME_SCALE
from adapters.offline import usable_cores
from controller.model.situation import Margins
from controller.model.units import to_ms
from controller.scheduling.settings import SearchSettings, SwarmSettings
from controller.supervision.policy import Policy

ENV_PREFIX = "HOISTLINE_"
_POLICY, _SWARM = Policy(), SwarmSettings()
# Up to here a real line's lead lasts 20 real ms or more. No host gets a chain of commands answered in less.
MAX_TRUE_TIME_SCALE = 100
_ROUND_TRIP_S = 0.02  # A commit, the broker and a simulated gateway's answer, on a busy host.


def _refuse_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


def _join_addresses(value: object) -> object:
    is_list = isinstance(value, list) and all(isinstance(item, str) for item in value)
    return ",".join(value) if isinstance(value, list) and is_list else value


Number = Annotated[float, BeforeValidator(_refuse_truth_value)]
Count = Annotated[int, BeforeValidator(_refuse_truth_value)]


class Swarm(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    particles: Count = Field(_SWARM.particles, ge=1, le=10_000)
    iterations: Count = Field(_SWARM.iterations, ge=1, le=1_000_000)
    inertia_start: Number = Field(_SWARM.inertia_start, ge=0, le=10)
    inertia_end: Number = Field(_SWARM.inertia_end, ge=0, le=10)
    own_pull: Number = Field(_SWARM.own_pull, ge=0, le=10)
    swarm_pull: Number = Field(_SWARM.swarm_pull, ge=0, le=10)


class Settings(BaseSettings):
    """docs/settings.md says what each one does."""

    model_config = SettingsConfigDict(
        env_prefix=ENV_PREFIX,
        env_nested_delimiter="__",
        env_ignore_empty=True,
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
    )

    broker: Annotated[str | None, BeforeValidator(_join_addresses)] = None
    embedded_port: Count = Field(1883, ge=0, le=65_535)
    root: str = DEFAULT_ROOT
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    check_access: bool | None = None
    state_dir: Path = Path("hoistline-state")

    replanning: Literal["fixed", "flexible"] = "fixed"
    rush: bool = _POLICY.rush
    max_slip_s: Number = Field(_POLICY.max_slip_ms / 1000, ge=0, le=30 * 86_400)
    people_late_s: Number = Field(_POLICY.people_late_ms / 1000, ge=0, le=86_400)
    method: Literal["best", "paper"] = "best"
    time_limit_s: Number = Field(_POLICY.search_ms / 1000, gt=0, le=3600)
    seed: Count = Field(0, ge=0, lt=2**32)
    workers: Count = Field(0, ge=0, le=256)
    swarm: Swarm = Swarm()

    lead_s: Number | None = Field(None, gt=0, le=3600)
    gather_s: Number = Field(_POLICY.gather_ms / 1000, ge=0, le=3600)
    silence_s: Number = Field(_POLICY.silence_ms / 1000, gt=0, le=86_400)
    clock_tolerance_s: Number = Field(_POLICY.clock_tolerance_ms / 1000, gt=0, le=3600)
    keep_finished_s: Number = Field(_POLICY.keep_finished_ms / 1000, ge=0, le=30 * 86_400)
    soak_margin_s: Number = Field(_POLICY.margins.soak_ms / 1000, ge=0, le=3600)
    overstay_margin_s: Number = Field(_POLICY.margins.overstay_ms / 1000, ge=0, le=3600)
    move_margin_s: Number = Field(_POLICY.margins.move_ms / 1000, ge=0, le=3600)
    max_learned_margin_s: Number = Field(_POLICY.max_learned_margin_ms / 1000, ge=0, le=3600)
    overstay_warning_s: Number = Field(_POLICY.overstay_warning_ms / 1000, ge=0, le=86_400)
    max_backlog_jobs: Count = Field(_POLICY.max_backlog_jobs, ge=1, le=50_000)
    time_scale: Number = Field(1.0, ge=1, le=MAX_TIME_SCALE)

    metrics_port: Count | None = Field(None, ge=0, le=65_535)
    metrics_host: str = "127.0.0.1"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    def access(self, broker: str) -> BrokerAccess:
        """Raises InputError."""
        return broker_access(
            broker,
            password=self.password.get_secret_value() if self.password else None,
            **self.model_dump(
                include={"root", "username", "password_file", "ca_file", "cert_file", "key_file"}
            ),
        )

    def _lead_ms(self) -> int:
        """Expiry follows from the lead, and a long one hides lateness. So it grows only when it has to."""
        if self.lead_s is not None:
            return to_ms(self.lead_s * self.time_scale)
        return round(_POLICY.lead_ms * (1 if self.time_scale <= MAX_TRUE_TIME_SCALE else self.time_scale))

    def policy(self) -> Policy:
        """Waits for computers and networks are real seconds, so they grow on a line clock that runs fast."""
        scale = self.time_scale
        swarm = SwarmSettings(**self.swarm.model_dump())
        return Policy(
            lead_ms=self._lead_ms(),
            gather_ms=to_ms(self.gather_s * scale),
            search_ms=to_ms(self.time_limit_s * scale),
            silence_ms=to_ms(self.silence_s * scale),
            clock_tolerance_ms=to_ms(self.clock_tolerance_s * scale),
            keep_finished_ms=to_ms(self.keep_finished_s * scale),
            overstay_warning_ms=to_ms(self.overstay_warning_s),
            max_backlog_jobs=self.max_backlog_jobs,
            flexible=self.replanning == "flexible",
            rush=self.rush,
            max_slip_ms=to_ms(self.max_slip_s),
            people_late_ms=to_ms(self.people_late_s),
            round_trip_ms=0 if scale == 1 else to_ms(_ROUND_TRIP_S * scale),
            margins=Margins(
                to_ms(self.soak_margin_s), to_ms(self.move_margin_s), to_ms(self.overstay_margin_s)
            ),
            max_learned_margin_ms=to_ms(self.max_learned_margin_s),
            search=SearchSettings(self.method, self.seed, swarm, self.workers or usable_cores()),
        )

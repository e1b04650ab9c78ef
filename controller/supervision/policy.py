"""The settings that the supervisor acts on. Every `_ms` is on the line's clock."""

from dataclasses import dataclass

from controller.model.situation import Margins
from controller.scheduling.settings import SearchSettings


@dataclass(frozen=True, slots=True)
class Policy:
    lead_ms: int = 2000  # Commands are released this long before they start.
    gather_ms: int = 5  # Orders this close together are planned as one batch.
    search_ms: int = 1000  # The time limit of one search.
    silence_ms: int = 15_000  # A gateway that is quiet for longer counts as failed.
    clock_tolerance_ms: int = 2000
    overstay_warning_ms: int = 30_000
    keep_finished_ms: int = 3_600_000  # How long a finished job's topic stays retained.
    max_backlog_jobs: int = 10_000
    flexible: bool = False
    margins: Margins = Margins(soak_ms=1000, move_ms=500, overstay_ms=20_000)
    max_learned_margin_ms: int = 5000  # Measured jitter widens the soak and move margins up to this.
    search: SearchSettings = SearchSettings()
    rush: bool = False  # A higher priority may go before unstarted jobs, even if plans are not flexible.
    max_slip_ms: int = 600_000  # How far past its first promise a job may be moved to make room.
    people_late_ms: int = 120_000  # How late a person ordinarily is.
    round_trip_ms: int = 0  # What a real round trip over the broker takes, when the line's clock runs fast.

    @property
    def allows_rush(self) -> bool:
        return self.rush or self.flexible

    @property
    def notice_ms(self) -> int:
        """The least time by which a command's release comes before its start."""
        return max(1, self.lead_ms // 4)

    @property
    def retry_ms(self) -> int:
        """The wait for an acknowledgement."""
        return max(self.notice_ms, self.round_trip_ms)

    @property
    def report_lag_ms(self) -> int:
        """On a fast clock, a report that is missing for less than this may only be on its way."""
        return self.retry_ms if self.round_trip_ms else 0

    @property
    def slowness_ms(self) -> int:
        """What a chain of commands that need each other loses to a real network, on a fast clock."""
        return 3 * (self.retry_ms - self.notice_ms)

    @property
    def prepare_ms(self) -> int:
        """What a command needs goes out this long before it starts, to be acknowledged by its release."""
        return self.lead_ms + self.notice_ms + self.slowness_ms

    @property
    def word_ms(self) -> int:
        """A word must come this long before the move that waits for it."""
        return self.prepare_ms + self.retry_ms

    @property
    def grace_ms(self) -> int:
        """How late a command may start. Up to here, starting late costs less than cancelling it."""
        return self.margins.move_ms + 3 * self.lead_ms

    @property
    def noise_ms(self) -> int:
        """Differences in reported times that are too small to act on."""
        return self.lead_ms // 20

    @property
    def linger_ms(self) -> int:
        """How long an alarm about something that is already over stays up, to be seen."""
        return 20 * self.silence_ms

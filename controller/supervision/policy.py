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

    @property
    def prepare_ms(self) -> int:
        """What a command needs goes out this long before it starts, to be acknowledged by its release."""
        return self.lead_ms + self.retry_ms

    @property
    def retry_ms(self) -> int:
        """The wait for an acknowledgement, and the least notice that a command is ever given."""
        return max(1, self.lead_ms // 4)

    @property
    def grace_ms(self) -> int:
        """How late a command may start. Up to here, starting late costs less than cancelling it."""
        return self.margins.move_ms + 3 * self.lead_ms

    @property
    def noise_ms(self) -> int:
        """Differences in reported times that are too small to act on."""
        return self.lead_ms // 20

"""How long drives and stops really take, against the stated times. Forecasting learns it from reports."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from dayrunner_core.model import ReadOnlyDict, Shift, StopKind
from dayrunner_core.settings import Settings

Activity = Literal["drive", "pickup", "delivery"]

ASSUMED_DRIVE_SPREAD, ASSUMED_STOP_SPREAD_S = 0.15, 30.0
"""Until they are measured: a drive is off by about a seventh, and a stop by half a minute."""
FEWEST_TIMINGS, MOST_TIMINGS = 12, 400
"""Forecasting takes in timings in batches of these sizes. A batch shows which of its reports are wild."""
LEARN_EVERY_S = 1_800


class ReportedTiming(NamedTuple):
    """One drive or stop whose beginning and end a courier reported."""

    activity: Activity
    vehicle_kind: str
    at: int
    stated_s: int
    actual_s: int


class Sums(NamedTuple):
    """The timings of one activity, kind of vehicle and local hour. Older ones weigh less.

    A drive's value is the logarithm of actual ÷ stated time; a stop's is the seconds beyond the stated time.
    """

    activity: Activity
    vehicle_kind: str
    hour: int
    weight: float
    total: float
    squares: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Pace:
    """Differences that chance could explain are left out, so exact couriers keep the stated times."""

    drive_factor: float = 1.0
    kind_factors: dict[str, float] = field(default_factory=dict)
    """By `vehicle_kind`: its factor in place of `drive_factor`."""
    hour_factors: tuple[float, ...] = ()
    """Multiplies every drive in each of the 24 local hours. Empty if all hours are alike."""
    pickup_extra_s: int = 0
    delivery_extra_s: int = 0
    drive_spread: float | None = None
    """The standard deviation of a drive's time, as a share of it. None until it is measured."""
    stop_spread_s: float | None = None
    timings: int = 0  # How many it has taken in.
    learned_at: int = 0
    sums: tuple[Sums, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind_factors", ReadOnlyDict(self.kind_factors))

    def factor(self, shift: Shift) -> float:
        """What this vehicle's drives take, as a multiple of the stated time."""
        return (
            self.kind_factors.get(vehicle_kind(shift), self.drive_factor)
            if self.kind_factors
            else self.drive_factor
        )

    def extra_s(self, kind: StopKind, stated_s: int) -> int:
        """What a stop at a customer takes beyond its stated time."""
        return max(self.pickup_extra_s if kind == "pickup" else self.delivery_extra_s, -stated_s)

    @property
    def changes_drives(self) -> bool:
        return self.drive_factor != 1 or bool(self.kind_factors or self.hour_factors)

    @property
    def times(self) -> tuple[object, ...]:
        """Equal for two paces that time every route alike."""
        return (
            self.drive_factor,
            self.kind_factors,
            self.hour_factors,
            self.pickup_extra_s,
            self.delivery_extra_s,
        )

    def variance_s2(self, drive_s: int, stops: int) -> float:
        """Of the time that one drive and so many stops take together."""
        drive = ASSUMED_DRIVE_SPREAD if self.drive_spread is None else self.drive_spread
        stop_s = ASSUMED_STOP_SPREAD_S if self.stop_spread_s is None else self.stop_spread_s
        return (drive * drive_s) ** 2 + stops * stop_s**2

    def is_outdated(self, waiting: list[ReportedTiming], now: int) -> bool:
        """Whether these timings are worth taking in: many beside those learned, or long in waiting."""
        if len(waiting) < FEWEST_TIMINGS:
            return False
        return len(waiting) >= min(self.timings // 4, MOST_TIMINGS) or now >= self.learned_at + LEARN_EVERY_S


def needs_reserve(pace: Pace, settings: Settings) -> bool:
    """Whether times are known to vary, or will never be measured."""
    return bool(pace.drive_spread or pace.stop_spread_s) or not settings.rules.learn_pace


def vehicle_kind(shift: Shift) -> str:
    """Vehicles are of one kind if they have the same road profile and stated speed."""
    return f"{shift.profile}/{shift.speed_kmh or 0:g}"

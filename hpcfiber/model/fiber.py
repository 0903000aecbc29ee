"""The fiber as the user describes it: segments that repeat, each with one medium per mode."""

from dataclasses import dataclass
from functools import cached_property

from hpcfiber.model.constants import RealArray
from hpcfiber.model.curve import Curve


@dataclass(frozen=True)
class Taper:
    start: float
    end: float
    exponential: bool = False


Profile = float | Taper


def value_at(profile: Profile, fraction: RealArray | float) -> RealArray | float:
    """A parameter at a fraction of the way through its segment."""
    if not isinstance(profile, Taper):
        return profile
    if profile.exponential:
        return profile.start * (profile.end / profile.start) ** fraction
    return profile.start + (profile.end - profile.start) * fraction


@dataclass(frozen=True)
class Medium:
    """What one mode meets in one segment. Tables are over angular frequency."""

    wavelength: float
    betas: tuple[Profile, ...] = ()  # β₂, β₃, …
    dispersion: Profile = 0.0
    dispersion_slope: Profile | None = None  # None leaves β₃ to `betas`
    beta2_table: Curve | None = None
    index_table: Curve | None = None
    group_delay: Profile = 0.0
    loss: Profile = 0.0  # of the power
    loss_table: Curve | None = None
    gamma: Profile = 0.0
    n2: Profile = 0.0
    effective_area: Profile = 0.0
    area_table: Curve | None = None
    shock_time: Profile = 0.0  # zero without self-steepening
    xpm_kerr: Profile = 2.0
    xpm_higher_order: Profile = 2.0
    raman: str = "none"
    raman_time: Profile = 0.0  # zero unless raman is "slope"
    raman_fraction: Profile = 0.0  # zero unless the response is delayed
    raman_tau1: Profile = 12.2e-15
    raman_tau2: Profile = 32e-15
    raman_tau_b: Profile = 96e-15
    raman_gain: Curve | None = None
    gain: float = 1.0  # of the power, at the segment's end
    noise_figure: float = 0.0  # as a ratio; zero is a noiseless amplifier

    @property
    def dispersion_table(self) -> Curve | None:
        return self.beta2_table or self.index_table

    @property
    def is_tapered(self) -> bool:
        return any(isinstance(value, Taper) for value in (*vars(self).values(), *self.betas))


@dataclass(frozen=True)
class Segment:
    length: float
    media: tuple[Medium, ...]

    @cached_property
    def amplifies(self) -> bool:
        return any(medium.gain != 1 or medium.noise_figure for medium in self.media)


@dataclass(frozen=True)
class Fiber:
    """The segments repeat in order, and the last one is cut off at `length`."""

    length: float
    segments: tuple[Segment, ...]

    @property
    def period(self) -> float:
        return sum(segment.length for segment in self.segments)

    @property
    def media(self) -> list[Medium]:
        return [medium for segment in self.segments for medium in segment.media]

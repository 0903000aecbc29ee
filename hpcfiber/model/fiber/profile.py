"""A parameter along one segment: a constant, or a taper."""

from dataclasses import dataclass

from hpcfiber.model.constants import RealArray

Values = RealArray | float  # at one position in a segment, or at several


@dataclass(frozen=True)
class Taper:
    start: float
    end: float
    exponential: bool = False


Profile = float | Taper


def value_at(profile: Profile, fraction: Values) -> Values:
    """A parameter at a fraction of the way through its segment."""
    if not isinstance(profile, Taper):
        return profile
    if profile.exponential:
        return profile.start * (profile.end / profile.start) ** fraction
    return profile.start + (profile.end - profile.start) * fraction


def has_taper(*values: object) -> bool:
    return Taper in map(type, values)

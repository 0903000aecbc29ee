"""How the modes of a segment act on each other."""

from dataclasses import dataclass

from hpcfiber.model.curve import Curve

INTENSITY, BIREFRINGENT, MANAKOV, MULTIMODE = MODELS = "intensity", "birefringent", "manakov", "multimode"
POLARISED = BIREFRINGENT, MANAKOV
MANAKOV_FACTOR = 8 / 9  # on γ


@dataclass(frozen=True)
class Coupling:
    model: str = INTENSITY
    is_averaged: bool = False  # whether birefringence is taken to average the coherent term out
    is_provisional: bool = False  # whether a search for an accuracy may undo that
    pmd: float = 0.0  # the mean differential group delay over the root of the length
    sections: int = 0  # into which PMD divides the segment
    overlaps: Curve | None = None  # as `overlaps.packed` gives them; None where a geometry does

    @property
    def stokes_weights(self) -> tuple[float, float, float]:
        """Of S₁, S₂ and S₃ in the anisotropic response. Fast rotation shares it among the axes that it mixes."""
        if self.model == MANAKOV:
            return 1 / 3, 1 / 3, 1 / 3
        return (0.5, 0.25, 0.25) if self.is_averaged else (0.5, 0.5, 0.0)

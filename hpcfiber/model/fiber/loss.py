"""The attenuation α of one mode's power, in 1/m."""

from dataclasses import dataclass

from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.profile import Profile, has_taper
from hpcfiber.model.parameters import Form, Part, key


@dataclass(frozen=True)
class Loss(Part):
    rate: Profile = key("1/m", name="loss", tapers=True, says="loss")
    table: Curve | None = key(Form.LOSS_TABLE, None, name="loss_table", says="loss")  # over angular frequency

    @property
    def is_tapered(self) -> bool:
        return has_taper(self.rate)

"""The reader for each form in which a key's value can be written."""

from dataclasses import replace

from hpcfiber.job.data.fibers.beta_matrix import DispersionFile
from hpcfiber.job.data.fibers.overlap_table import OverlapTable
from hpcfiber.job.data.fibers.raman_table import RamanTable
from hpcfiber.job.data.fibers.tables import AreaTable, GainTable, GammaTable, LossTable, TransmissionTable
from hpcfiber.job.data.pulses.pulse_file import PulseFile
from hpcfiber.job.values import units
from hpcfiber.job.values.kinds import Bits, Choice, Integer, Kind, OrWord, PerMode, Real, Switch, Tapering, Text
from hpcfiber.job.values.optics import Bandwidth, Share
from hpcfiber.job.values.polarisation import Ellipticity, Pmd
from hpcfiber.model.parameters import Form, Modes, Parameter

OVER_WAVELENGTH: dict[Form | str, Kind] = {
    Form.DISPERSION_TABLE: DispersionFile(),
    Form.LOSS_TABLE: LossTable(),
    Form.GAIN_TABLE: GainTable(),
    Form.GAMMA_TABLE: GammaTable(),
    Form.AREA_TABLE: AreaTable(),
    Form.TRANSMISSION_TABLE: TransmissionTable(),
}
_FIXED = OVER_WAVELENGTH | {
    Form.SWITCH: Switch(),
    Form.TEXT: Text(),
    Form.BITS: Bits(),
    Form.WAVELENGTH: Real(units.WAVELENGTH, least=1e-8, most=1e-2),
    Form.BANDWIDTH: Bandwidth(),
    Form.ELLIPTICITY: Ellipticity(units.ANGLE),
    Form.PMD: Pmd(),
    Form.PULSE_FILE: PulseFile(),
    Form.RAMAN_TABLE: RamanTable(),
    Form.OVERLAP_TABLE: OverlapTable(),
}
_DIMENSIONS = {Form.GAIN: units.GAIN, Form.RATE: units.RATE}  # that share their SI unit with another


def kind_of(parameter: Parameter, is_of_the_line: bool) -> Kind:
    """Only a key of the fiber or of an element can be given for each mode."""
    kind = _of_one_value(parameter)
    if parameter.tapers:
        assert isinstance(kind, Real)
        kind = Tapering(kind)
    if parameter.form is not Form.CHOICE and (parameter.words or parameter.when_false is not None):
        kind = OrWord(kind, parameter.words, parameter.when_false)
    return PerMode(kind) if is_of_the_line and parameter.modes is not Modes.WHOLE else kind


def _of_one_value(parameter: Parameter) -> Kind:
    form = parameter.form
    if form in _FIXED:
        return _FIXED[form]
    if form is Form.CHOICE:
        return Choice(parameter.words, parameter.when_false)
    if form in (Form.COUNT, Form.EVEN_COUNT):
        return Integer(int(parameter.least), int(parameter.most), form is Form.EVEN_COUNT)
    if form is Form.SHARE:
        return Share(positive=parameter.positive)
    dimension = _DIMENSIONS[form] if isinstance(form, Form) else units.dimension_of(form)
    if dimension and parameter.example:
        dimension = replace(dimension, example=parameter.example)
    return Real(dimension, parameter.least, parameter.most, parameter.positive)

"""An entry of [vary] says how one target, or each match of a glob, is drawn."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from cuffspice.design.quantity import Quantity
from cuffspice.design.table import NotNegative, Table, Written, in_unit


class Spread(Table):
    """A spread is normal, log-normal or uniform, or else the Pelgrom coefficients of a 1 µm² transistor pair."""

    sigma: Written | None = None
    tolerance: Written | None = None
    clip: Written | None = None
    """The greatest deviation of a normal spread. Parts beyond it are not shipped."""
    distribution: Literal["normal", "lognormal"] = "normal"
    correlation: Annotated[float, in_unit("%", least=-1)] = 0.0
    avt: Annotated[float, in_unit("V", least=0)] | None = None
    abeta: NotNegative | None = None
    scope: Literal["process", "mismatch"] | None = None
    only: Literal["elements", "parameters"] | None = None
    optional: bool = False

    @model_validator(mode="after")
    def _is_one_spread(self) -> Self:
        if [self.sigma is not None, self.tolerance is not None, self.pelgrom].count(True) != 1:
            raise ValueError('give one of sigma, tolerance, or avt and abeta, as in { sigma = "1%" }')
        if self.correlation > 1 or (self.pelgrom and self.correlation):
            raise ValueError("correlation lies between -1 and 1, and goes with sigma or tolerance")
        if not self.pelgrom and (self.width.value < 0 or self.width.unit == "dB"):
            raise ValueError("a spread is a percentage or an amount, and is not negative")
        if "distribution" in self.model_fields_set and self.sigma is None:
            raise ValueError("distribution goes with sigma; a tolerance is always uniform")
        if self.distribution == "lognormal" and not self.relative:
            raise ValueError('a log-normal sigma is relative: write it as a percentage, such as "30%"')
        if self.clip is not None:
            if self.sigma is None or self.distribution != "normal":
                raise ValueError("clip cuts a normal spread, so it goes with sigma alone")
            if self.clip.value <= 0 or self.clip.unit == "dB":
                raise ValueError(
                    'clip is the greatest deviation either way: an amount or a percentage above 0, as in "5%"'
                )
        return self

    @property
    def pelgrom(self) -> bool:
        return self.avt is not None or self.abeta is not None

    @property
    def width(self) -> Quantity:
        width = self.sigma or self.tolerance
        assert width is not None
        return width

    @property
    def relative(self) -> bool:
        """Return whether the width is a share of the nominal value."""
        return self.width.unit == "%"

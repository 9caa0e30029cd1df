"""The posterior of the directions under the paper's own model. This goes beyond the paper."""

from ._posterior import posterior
from ._prior import Prior
from ._result import Posterior

__all__ = ["Posterior", "Prior", "posterior"]

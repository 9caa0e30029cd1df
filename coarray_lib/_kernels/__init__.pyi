from . import peaks as peaks
from . import roots as roots
from . import scoring as scoring
from . import subspace as subspace
from . import wishart as wishart

from . import distributions as distributions
from . import ewdls as ewdls
from . import fit as fit
from . import mobility as mobility
from . import msd as msd
from . import orientation as orientation
from . import paths as paths
from . import style as style

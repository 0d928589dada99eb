from .analysis.one_shot import availability as availability
from .analysis.one_shot import reliability as reliability
from .analysis.one_shot import unavailability as unavailability
from .analysis.one_shot import unreliability as unreliability
from .design import Constraints as Constraints
from .design import Plan as Plan
from .design import allocate_redundancy as allocate_redundancy
from .design import cost_front as cost_front
from .design import improve as improve
from .design import link_options as link_options
from .design import optimize as optimize
from .design import spare_options as spare_options
from .errors import BddrelError as BddrelError
from .errors import InputError as InputError
from .errors import TooLargeError as TooLargeError
from .io import read_network as read_network
from .io import write_network as write_network
from .model.blocks import k_out_of_n as k_out_of_n
from .model.blocks import parallel as parallel
from .model.blocks import series as series
from .model.failure import Fixed as Fixed
from .model.lifetimes import ColdStandby as ColdStandby
from .model.lifetimes import Exponential as Exponential
from .model.lifetimes import Lifetime as Lifetime
from .model.lifetimes import Weibull as Weibull
from .system import System as System

__version__: str

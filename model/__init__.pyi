from . import theory as theory
from .mesa_model import UpstreamModel as UpstreamModel
from .parameters import Parameters as Parameters
from .running.measuring import MeasureError as MeasureError
from .scheduler import Scheduler as Scheduler
from .simulation import Result as Result
from .simulation import simulate as simulate

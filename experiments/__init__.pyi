from .fixations import Fixation as Fixation
from .fixations import fixation as fixation
from .runner.playing import SweepError as SweepError
from .summary import summarize as summarize
from .sweeps import sweep as sweep
from .thresholds import Threshold as Threshold
from .thresholds import threshold as threshold

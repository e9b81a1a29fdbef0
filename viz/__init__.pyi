from .networks import plot_fixation as plot_fixation
from .networks import plot_network as plot_network
from .replay.saving import save_replay as save_replay
from .sensitivities import plot_sensitivity as plot_sensitivity
from .series import plot_series as plot_series
from .sweeps import plot_sweep as plot_sweep
from .widget.view import NetworkView as NetworkView

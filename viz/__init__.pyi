from .series import plot_series as plot_series

"""What can be known without simulating: expected payoffs, and where selection changes sides."""

from .cycle import f, g
from .payoffs import expected_payoffs
from .ratios import critical_ratio

__all__ = ["critical_ratio", "expected_payoffs", "f", "g"]

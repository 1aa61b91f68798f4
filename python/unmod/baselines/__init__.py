"""The field's other methods, to compare with.

Each chooses its settings from the data and checks its own result. The truth is never consulted.
"""

from ._chebyshev import chebyshev
from ._crt import crt
from ._differences import higher_order_differences
from ._fourier_prony import fourier_prony
from ._lasso import lasso_b2r2
from ._uslse import uslse

__all__ = ["chebyshev", "crt", "fourier_prony", "higher_order_differences", "lasso_b2r2", "uslse"]

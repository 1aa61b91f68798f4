from ._common import chebyshev, higher_order_differences
from ._crt import crt

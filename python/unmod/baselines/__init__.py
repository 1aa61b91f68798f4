"""The field's other methods, to compare with.

Each chooses its settings from the data and checks its own result. The truth is never consulted.
Below, ``Δ`` is the first difference, ``V`` the DFT beyond the band, and ``d`` the changes of count.

Differences and the Chebyshev predictor are touchy about order under noise. Each tries its orders in
turn, and keeps the first whose errors stay clear of λ and that leaves no spike beyond the band;
failing that, the one that leaves the least. Like B²R², both are spared a record's quiet ends.

A result of the three sparse methods passes if it leaves no spike beyond the band, has a margin of
3, and no single slip would fit nearly as well. Each has the guard band that served it best of six
on 64 simulated records, or within two records of that; ``bench/rival_guards.py`` is that search.
"""

from ._chebyshev import chebyshev
from ._crt import crt
from ._differences import higher_order_differences
from ._fourier_prony import fourier_prony
from ._lasso import lasso_b2r2
from ._uslse import uslse

__all__ = ["chebyshev", "crt", "fourier_prony", "higher_order_differences", "lasso_b2r2", "uslse"]

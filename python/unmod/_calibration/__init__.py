"""Blind calibration of a folding board.

A board's faults are broadband and its signal is not. So with ``A`` the filter that whitens the
signal, the faults are the ``θ`` and the spoiled samples ``e`` that minimise

    ‖A (y + 2λk + Bθ + e)‖

``capture`` holds ``y`` and ``k``, ``terms`` gives the columns of ``B``, ``block`` finds ``A`` and
``e``, ``fit`` chooses the terms and solves for ``θ``, ``board`` does that for a whole record, and
``api`` is what users call.
"""

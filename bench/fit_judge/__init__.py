"""Fits the judge to the corpus. ``python -m bench.fit_judge`` writes its weights."""

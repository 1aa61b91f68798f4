"""Thousands of seeded records whose true counts are known. ``python -m bench.corpus`` runs them."""

"""Unfolds from a file or a pipe into a file: its settings, its blocks and its report."""

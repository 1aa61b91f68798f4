"""Imports a package that only an extra installs."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        advice = f"install it, or unmod's [{extra}] extra"
        raise ImportError(f"{purpose} needs {package}: {advice}") from error

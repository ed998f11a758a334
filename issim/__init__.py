"""Very low error rates of digital links, by importance sampling.

docs/api.md describes the names. __init__.pyi lists them, and each is imported on first use.
"""

import lazy_loader

_RENAMED = {"Judge": "Evaluator", "Share": "Subtotal", "witnesses": "audit_samples"}  # since 0.1.0

_load, _, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in [*_names, *_RENAMED] if name != "testing"]


def __getattr__(name: str) -> object:
    return _load(_RENAMED.get(name, name))


def __dir__() -> list[str]:
    return [*__all__, "testing"]

"""The host's side of the node protocol, and the emulators that stand in for boards."""

from .replaying import replay

__all__ = ["replay"]

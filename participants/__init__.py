"""What a model's author needs: subclass `Model`."""

from .model import Model

__all__ = ["Model"]

"""Start a study: from an example, from a stock's own files, or from an openMSE Data file."""

from mse._init.folder import init

__all__ = ["init"]

"""The market: systems, unit commitment, prices and results.

``__init__.pyi`` lists the public names. Each is imported on first use, so that commands start fast.
"""

import os

import lazy_loader

__version__ = "0.2.0"

# On a disk with no file locks, netCDF opens nothing unless it is told this before it is first imported.
# Our files are written whole and never changed, so they need none.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

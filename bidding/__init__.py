"""The plant owner: scenarios, offer curves and backtests.

``__init__.pyi`` lists the public names. Each is imported on first use, so that commands start fast.
"""

import lazy_loader

from pcm import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

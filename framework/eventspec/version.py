"""The version of eventspec, and when this process imported it."""

import time

__version__ = "0.2.0"
IMPORTED_AT = time.time()  # a module whose file is newer may be running as an older text

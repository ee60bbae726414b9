"""Fits may run in threads, but the filters of warnings belong to the whole process."""

import threading

# Held around all code that changes the filters and then puts the earlier ones back.
CHANGING_FILTERS = threading.Lock()

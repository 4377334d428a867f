"""Makes GNU Radio's calls into a Python block cheap.

As GNU Radio does it, a call costs as much as tens of thousands of samples. It makes a Python thread
state for every call and every forecast, which maps and unmaps memory, and it defines a new class
for every buffer, which only the garbage collector frees.
"""

import ctypes
import sys
import threading
from typing import Any

import numpy as np

# Our own prototypes, as others change the argument types of those in ctypes.pythonapi.
_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_hold = ctypes.PYFUNCTYPE(ctypes.c_int)(("PyGILState_Ensure", ctypes.pythonapi))
_release = ctypes.PYFUNCTYPE(None, ctypes.c_int)(("PyGILState_Release", ctypes.pythonapi))
_Memory: Any = ctypes.c_char * sys.maxsize  # only the items asked for are ever touched
_this_thread = threading.local()


def items_at(capsule: Any, dtype: np.dtype, count: int) -> np.ndarray:
    """A view of the `count` items that start at the pointer in one of the scheduler's capsules."""
    return np.frombuffer(_Memory.from_address(_address_in(capsule, None)), dtype, count)


def keep_thread_state() -> None:
    """Keep this thread's Python state between calls. Other threads run as before."""
    if not hasattr(_this_thread, "held"):
        _this_thread.held = _hold()


def drop_thread_state() -> None:
    """Undo keep_thread_state(), if this thread called it."""
    if hasattr(_this_thread, "held"):
        _release(vars(_this_thread).pop("held"))

"""ngspice as a shared library, since starting its program takes far longer than a small circuit."""

import ctypes
from functools import cache

import numpy as np
from numpy.typing import NDArray


class Vector(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("kind", ctypes.c_int),
        ("flags", ctypes.c_short),
        ("reals", ctypes.POINTER(ctypes.c_double)),
        ("complexes", ctypes.POINTER(ctypes.c_double)),
        ("length", ctypes.c_int),
    )


# Takes the library's messages and drops them.
SILENCE = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: 0)


@cache
def library() -> ctypes.CDLL:
    spice = ctypes.CDLL("libngspice.so.0")
    spice.ngSpice_Init(SILENCE, None, SILENCE, None, None, None, None)
    spice.ngGet_Vec_Info.restype = ctypes.POINTER(Vector)
    return spice


def decibels(netlist: str, sweep: str) -> NDArray[np.float64]:
    """The response at the node `out` over an AC sweep."""
    spice = library()
    lines = [line.strip().encode() for line in f"circuit\n{netlist.strip()}\n.end".splitlines()]
    spice.ngSpice_Circ((ctypes.c_char_p * (len(lines) + 1))(*lines, None))
    try:
        spice.ngSpice_Command(f"ac {sweep}".encode())
        found = spice.ngGet_Vec_Info(b"out")
        if not found or not found.contents.length:
            raise RuntimeError("the simulation failed")
        parts = np.array(found.contents.complexes[: 2 * found.contents.length])
    finally:
        spice.ngSpice_Command(b"destroy all")
        spice.ngSpice_Command(b"remcirc")
    return np.asarray(20 * np.log10(np.hypot(parts[::2], parts[1::2])))

"""Users' files, read into a covariance matrix.

``_binary`` and ``_text`` turn a file into a ``Matrix``, ``_iq`` joins its I and Q parts, and
``_recording`` finds the sensors in it and checks their data.
"""

from ._recording import Recording, read_recording

__all__ = ["Recording", "read_recording"]

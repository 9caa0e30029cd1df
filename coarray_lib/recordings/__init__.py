"""Users' files, read into a covariance matrix.

``_formats`` names each format and its reader. A reader lists the file's ``_variables``, and
``_choose`` takes the recording from among them; CSV goes through ``_text`` and ``_table``. Either
way gives a ``Matrix``. ``_long_form``, ``_index``, ``_iq`` and ``_arrange`` find the sensors in it,
and ``_recording`` checks their data.
"""

from ._recording import Recording, read_recording

__all__ = ["Recording", "read_recording"]

"""Whether a file holds a model, at a glance, so that no other output takes its place.

A model counts even if it would not load as it is, as when it has a slip or needs `--map`.
"""

import re
from pathlib import Path

from netcert.errors import InputError
from netcert.files import PathLike
from netcert.formats.matlab.octave import is_octave_text
from netcert.formats.npz.archive import Archive
from netcert.formats.npz.model import is_certificate
from netcert.formats.sets.members import is_matrix_file, kind_of
from netcert.formats.tables.matrix_market import is_matrix_market
from netcert.formats.tables.table import habits_of
from netcert.formats.text import opening_text
from netcert.formats.tools.openmodelica import is_linearisation

GLANCE_BYTES = 1 << 18

_MODEL_TEXT = re.compile(
    r"""(?:^|[{,])[ \t-]*["']?(?:[A-E]|subsystems|den|poles|sections)["']?[ \t]*:
      (?!\s*(?:\d+|null)\s*[,}])
    | :\s*\[\s*\[\s*[-+.\d]  # a matrix under any key
    | \bbus\s*=\s*\[  # a MATPOWER case""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)


def holds_model(path: PathLike) -> bool:
    file = Path(path)
    try:
        if not file.is_file():
            return False
        with open(file, "rb") as stream:
            head = stream.read(GLANCE_BYTES)
        if head.startswith(b"PK"):
            return not is_certificate(Archive(file))
        text = opening_text(head)
        is_binary = head.startswith((b"MATLAB ", b"\x93NUMPY"))
        if is_binary or is_octave_text(text) or is_linearisation(text):
            return True
        if not text:
            return kind_of(file) == ".mat" and 0 in head[:4]  # version 4 has no signature
        if is_matrix_market(text) or _MODEL_TEXT.search(text):
            return not text.startswith("<")  # a drawing
        whole_lines = text.rpartition("\n")[0] if len(head) == GLANCE_BYTES else text
        return is_matrix_file(file) and bool(habits_of(whole_lines or text))
    except (InputError, OSError):
        return False

"""Reading and writing models, certificates and settings: one folder for each format."""

from netcert.formats.models import load, load_for_stability, require_savable, save, source_files
from netcert.formats.recognition import holds_model

__all__ = ["holds_model", "load", "load_for_stability", "require_savable", "save", "source_files"]

"""Where the example jobs and batch scripts are: inside an installed package, or beside it in a checkout."""

from pathlib import Path


def bundled(folder: str) -> Path:
    """The folder "jobs" or "slurm"."""
    package = Path(__file__).parent
    installed = package / "bundled" / folder
    return installed if installed.is_dir() else package.parent / folder

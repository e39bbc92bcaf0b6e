"""The optional extras: whether one is installed, and the command that installs it here."""

import re
import shlex
import sys
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from rig.errors import UsageError

if TYPE_CHECKING:
    from rig.engine.wiring import Wired

Extra = Literal["postgres", "notify", "parquet", "camera", "usb"]
MODULES: Mapping[Extra, str] = {
    "postgres": "psycopg",
    "notify": "apprise",
    "parquet": "pyarrow",
    "camera": "cv2",
    "usb": "usb",
}


def require_extra(extra: Extra, purpose: str) -> None:
    if find_spec(MODULES[extra]) is None:
        raise UsageError(f"{purpose} needs the {extra} extra. Install it with: {install_command(extra)}")


def require_for_instrument(wired: "Wired", drivers_dir: Path | None) -> None:
    """A maker's own VISA library reaches USB without the extra, and a user's driver may have its own way."""
    from drivers import catalog

    if wired.model == "camera":
        require_extra("camera", f"The camera {wired.name}")
    elif re.match(r"(?i)USB\d*::", wired.address) and wired.options.get("visa_library", "@py") == "@py":
        with suppress(LookupError):  # Whoever opens it says that its driver does not load.
            if "visa_library" in (catalog.options(wired.model, drivers_dir) or ()):
                require_extra("usb", f"The USB instrument {wired.name}")


def install_command(extra: Extra) -> str:
    """It names the extra's own packages and this very Python.

    Naming ``hilrig[extra]`` would look for hilrig on an index, and the wheel or clone may be long gone.
    """
    from importlib.metadata import PackageNotFoundError, requires

    try:
        lines = (line.partition(";") for line in requires("hilrig") or ())
        packages = [each.strip() for each, _, marker in lines if re.search(f"['\"]{extra}['\"]", marker)]
    except PackageNotFoundError:  # Run from a clone that was never installed.
        packages = [f"{Path(__file__).parent.parent}[{extra}]"]
    python = _quoted(sys.executable)
    # Of the usual tools, only uv makes an environment without pip.
    installer = f"{python} -m pip install" if find_spec("pip") else f"uv pip install --python {python}"
    return " ".join([installer, *(f'"{each}"' for each in packages)])


def _quoted(path: str) -> str:
    if sys.platform == "win32":
        return f'"{path}"' if " " in path else path
    return shlex.quote(path)

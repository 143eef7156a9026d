"""maturin as a build backend (PEP 517), with the notices of the linked crates added to each wheel."""

import base64
import hashlib
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import maturin

# maturin warns unless pyproject.toml names it as the backend.
os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"


def __getattr__(hook: str) -> Any:
    """All other hooks are maturin's own."""
    return getattr(maturin, hook)


def build_wheel(
    wheel_directory: str, config_settings: Mapping[str, Any] | None = None, metadata_directory: str | None = None
) -> str:
    name: str = maturin.build_wheel(wheel_directory, config_settings, metadata_directory)
    try:
        notices = _notices()
    except (OSError, subprocess.CalledProcessError) as error:
        # A user's own installation needs none. `make wheel` insists on them.
        print(f"warning: the wheel will lack licence notices: {error}", file=sys.stderr)
    else:
        _add_licences(Path(wheel_directory, name), notices)
    return name


def _notices() -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["sh", Path(__file__).with_name("notices.sh"), folder, "saddlepoint-python"], check=True)
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}


def _add_licences(wheel: Path, texts: Mapping[str, bytes]) -> None:
    """Writes the wheel anew, since its RECORD must list every file."""
    with zipfile.ZipFile(wheel) as old:
        members = [(member, old.read(member)) for member in old.infolist()]
    record, listing = next(pair for pair in members if pair[0].filename.endswith(".dist-info/RECORD"))
    with zipfile.ZipFile(wheel, "w") as new:
        for member, content in members:
            if member is not record:
                new.writestr(member, content)
        for name, text in texts.items():
            member = zipfile.ZipInfo(f"{record.filename.removesuffix('RECORD')}licenses/{name}", record.date_time)
            member.external_attr = record.external_attr
            new.writestr(member, text, zipfile.ZIP_DEFLATED)
            digest = base64.urlsafe_b64encode(hashlib.sha256(text).digest()).rstrip(b"=").decode()
            listing = f"{member.filename},sha256={digest},{len(text)}\n".encode() + listing
        new.writestr(record, listing)

"""What the wheel holds beside the code."""

import base64
import hashlib
import re
from importlib import metadata
from pathlib import Path

from saddlepoint import _native


def notice(name):
    """The text of a file that the wheel's RECORD lists, with the right hash."""
    (file,) = [file for file in metadata.files("saddlepoint") if file.match(f"*.dist-info/licenses/{name}")]
    content = file.read_binary()
    assert base64.urlsafe_b64decode(file.hash.value + "=") == hashlib.sha256(content).digest()
    return content.decode(errors="replace")


def test_each_crate_whose_source_the_module_names_has_its_notice():
    crates, standard = notice("NOTICES-crates.txt"), notice("NOTICES-rust.html")
    named = set(re.findall(r"/([a-z0-9_-]+)-(\d+\.\d+\.\d+)/src/", Path(_native.__file__).read_text("latin-1")))
    assert {"faer", "pyo3", "numpy"} <= {name for name, _ in named}
    for name, version in named:
        assert f"\n{name} v{version}\n" in crates or re.search(rf"<h3>.* {name}-\d", standard), name
    assert "PyO3 Project" in crates and "Timothy A. Davis" in crates and "The Rust Standard Library" in standard
    assert "\nsyn v" not in crates, "it is not linked"

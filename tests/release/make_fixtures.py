"""Make this folder's archive and list of names again, with the code of release 0.1.0.

Run `python -m tests.release.make_fixtures` in a clone that has the release's commit. It takes a few
minutes, mostly to compile the release's kernels. Never run it to make a failing test pass.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.release.archive import COMMIT, VERSION

REPOSITORY = Path(__file__).resolve().parents[2]


def main():
    with TemporaryDirectory(prefix="seafront-release-") as folder:
        code = Path(folder).resolve()
        export_release(code)
        # The service and its job processes inherit the path, so they run the release's code too.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("SEAFRONT_")}
        environment["PYTHONPATH"] = os.pathsep.join(map(str, (code, REPOSITORY)))
        subprocess.run([sys.executable, "-m", "tests.release.write_fixtures"], cwd=code, env=environment, check=True)


def export_release(code):
    """Put the release's source in a folder, with the metadata from which it reads its own version."""
    source = subprocess.run(["git", "archive", COMMIT], cwd=REPOSITORY, stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "-x", "-C", code], input=source.stdout, check=True)
    metadata = code / f"seafront-{VERSION}.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: seafront\nVersion: {VERSION}\n")


if __name__ == "__main__":
    main()

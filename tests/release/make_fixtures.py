"""Make a release's archive, list of names and defaults again, with that release's own code.

Run `python -m tests.release.make_fixtures VERSION` in a clone that has the release's commit. It takes a few
minutes, mostly to compile the release's kernels. Never run it to make a failing test pass.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.release.archive import RELEASES

REPOSITORY = Path(__file__).resolve().parents[2]


def main(release):
    with TemporaryDirectory(prefix="seafront-release-") as folder:
        code = Path(folder).resolve()
        export_release(release, code)
        # The service and its job processes inherit the path, so they run the release's code too.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("SEAFRONT_")}
        environment["PYTHONPATH"] = os.pathsep.join(map(str, (code, REPOSITORY)))
        command = [sys.executable, "-m", "tests.release.write_fixtures", release.version]
        subprocess.run(command, cwd=code, env=environment, check=True)


def export_release(release, code):
    """Put the release's source in a folder, with the metadata from which it reads its own version."""
    source = subprocess.run(["git", "archive", release.commit], cwd=REPOSITORY, stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "-x", "-C", code, "--exclude=tests/release"], input=source.stdout, check=True)
    metadata = code / f"seafront-{release.version}.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: seafront\nVersion: {release.version}\n")


if __name__ == "__main__":
    main(RELEASES[sys.argv[1]])

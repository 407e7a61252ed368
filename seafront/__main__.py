"""The `seafront` command, as it is run by name or by `python -m seafront`."""

import sys
from pathlib import Path

from seafront.shadowing import check_not_shadowed


def main() -> None:
    """Run the command line, which needs none of the user's own modules."""
    # `python -m` puts the working folder first, where a file such as storage.py would hide one of our packages.
    if sys.path[0] == str(Path.cwd()) and Path.cwd() != Path(__file__).parents[1]:
        del sys.path[0]
    try:
        check_not_shadowed()
    except ImportError as error:
        sys.exit(f"error: {error}")
    from seafront.cli import main as command_line

    command_line.main()


if __name__ == "__main__":
    main()

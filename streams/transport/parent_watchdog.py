"""Run a command for as long as our standard input stays open.

The service holds the other end, so however it dies, even by kill -9, its broker is not left behind.
"""

import os
import subprocess
import sys
import threading


def run_until_input_closes(command: list[str]) -> int:
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL)

    def kill_at_end_of_input() -> None:
        while os.read(0, 1):
            pass
        child.kill()

    threading.Thread(target=kill_at_end_of_input, daemon=True).start()
    return child.wait()


if __name__ == "__main__":
    sys.exit(run_until_input_closes(sys.argv[1:]))

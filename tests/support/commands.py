"""Run `seafront` as a user does."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.support.preloaded import LIMIT_S, run_forked

COMMAND = [sys.executable, "-m", "seafront"]
LEAN = ("--set", "maps.enabled=false", "--set", "jobs.processes=1")
PROMPT = ("--set", "nights.quiet_s=0.5", "--set", "watcher.settle_s=0.3")


def seafront(*arguments, status=0, cwd=None, **options):
    """With `options` for `subprocess.run`, such as `env`, the command gets a new interpreter."""
    words = list(map(str, arguments))
    if options:
        done = subprocess.run([*COMMAND, *words], capture_output=True, text=True, timeout=LIMIT_S, cwd=cwd, **options)
    else:
        done = run_forked(words, cwd)
    assert done.returncode == status, done.stderr[-3000:]
    return done


def until(condition, seconds=90, explain=lambda: ""):
    """The limit is only there to end a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting\n{explain()}"
        time.sleep(0.2)
    return result


def all_ended(processes):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    return not any(map(running, processes))


class Running:
    def __init__(self, arguments, log_path, env=None):
        self._log_path = log_path
        with log_path.open("w") as log:
            self.process = psutil.Popen([*COMMAND, *map(str, arguments)], stdout=log, stderr=log, env=env)

    @property
    def log(self):
        return self._log_path.read_text()

    @property
    def url(self):
        return self.wait_for(lambda: re.search(r"at (http://\S+)/ ", self.log))[1]

    @property
    def broker(self):
        return self.wait_for(lambda: re.search(r"with broker ([\w.:]+)", self.log))[1]

    def wait_for(self, condition, seconds=90):
        def check():
            assert self.process.poll() is None, self.log[-3000:]
            return condition()

        return until(check, seconds, lambda: self.log[-3000:])

    def get(self, path):
        try:
            with urllib.request.urlopen(self.url + path, timeout=30) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as error:
            return error.code, error.read()

    def ready(self):
        self.wait_for(lambda: self.get("/readyz")[0] == 200)
        return self

    def status(self):
        return json.loads(self.get("/api/status")[1])

    def idle_with(self, **done):
        """Wait until so many products of each kind are there and nothing is pending."""

        def check():
            report = self.status()
            enough = all(report["done"][kind.replace("_", "-")] >= count for kind, count in done.items())
            return enough and not any(self.status()["pending"].values()) and report

        return self.wait_for(check)

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics")[1].decode())
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

    def family(self):
        return [self.process, *self.process.children(recursive=True)]

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(60)


@contextmanager
def started(log_path, *arguments, env=None):
    running = Running(arguments, log_path, env)
    try:
        yield running
    finally:
        if running.process.poll() is None:
            for process in running.family():
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(signal.SIGCONT)
            running.process.kill()
            running.process.wait()


def with_clock_off_by(days, folder):
    """The environment of a process whose wall clock is wrong."""
    (folder := folder / f"clock{days:+}").mkdir(exist_ok=True)
    (folder / "sitecustomize.py").write_text(
        f"import time\ntime.time = lambda true=time.time: true() + {days} * 86400\n"
    )
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, (str(folder), os.environ.get("PYTHONPATH"))))}


def serving(folder, *arguments, name="serve", env=None):
    """On `folder`/store, unless the arguments name another."""
    store = () if "--store" in arguments else ("--store", folder / "store")
    return started(folder / f"{name}.log", "serve", *store, "--port", "0", *PROMPT, *arguments, env=env)

"""Apache Kafka in KRaft mode, on loopback: a plain listener, and one with TLS and SASL."""

import socket
import subprocess
from pathlib import Path

from filelock import FileLock

from tests.support.commands import until
from tests.support.needs import program

USERNAME, PASSWORD = "station", "s3cret-of-the-station"
_PROJECT = Path(__file__).parent / "kafka"
_JARS = _PROJECT / "target" / "dependency"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class ApacheKafka:
    def __init__(self, folder):
        self._java, self._folder, self._process = program("java"), folder, None
        _fetch_jars()
        self._port, secure, controller = free_port(), free_port(), free_port()
        self.address, self.secure_address = f"127.0.0.1:{self._port}", f"127.0.0.1:{secure}"
        self.certificate = _self_signed(folder)
        login = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_{USERNAME}="{PASSWORD}";'
        clients = f"PLAINTEXT://{self.address},SASL_SSL://{self.secure_address}"
        properties = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@127.0.0.1:{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{clients},CONTROLLER://127.0.0.1:{controller}",
            "advertised.listeners": clients,
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
            "log.dirs": folder / "logs",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "broker.session.timeout.ms": 3000,
            "broker.heartbeat.interval.ms": 500,
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": folder / "keystore.pem",
        }
        self._config = folder / "server.properties"
        self._config.write_text("".join(f"{key}={value}\n" for key, value in properties.items()))
        formatting = ["kafka.tools.StorageTool", "format", "-t", "c2VhZnJvbnQtdGVzdHMtMQ", "-c", self._config]
        subprocess.run(self._command(*formatting), check=True, capture_output=True)

    def start(self):
        with (self._folder / "kafka.log").open("a") as log:
            self._process = subprocess.Popen(self._command("kafka.Kafka", self._config), stdout=log, stderr=log)
        until(lambda: self._process.poll() is not None or is_listening(self._port))
        assert self._process.poll() is None, (self._folder / "kafka.log").read_text()[-3000:]

    def kill(self):
        self._process.kill()
        self._process.wait()

    def _command(self, *arguments):
        return [self._java, "-Xmx512m", "-XX:TieredStopAtLevel=1", "-cp", f"{_JARS}/*", *map(str, arguments)]


def _fetch_jars():
    _JARS.parent.mkdir(exist_ok=True)
    done, pom = _JARS.parent / "fetched.xml", (_PROJECT / "pom.xml").read_text()
    with FileLock(_JARS.parent / "lock"):
        if not done.exists() or done.read_text() != pom:
            for jar in _JARS.glob("*.jar"):
                jar.unlink()
            subprocess.run([program("mvn"), "-q", "-B", "dependency:copy-dependencies"], cwd=_PROJECT, check=True)
            done.write_text(pom)


def _self_signed(folder):
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1"
    command = [program("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    (folder / "keystore.pem").write_text(key.read_text() + certificate.read_text())
    return certificate

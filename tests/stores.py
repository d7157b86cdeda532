"""Real PostgreSQL, MariaDB and S3 servers for tests, on loopback, and a relay that drops connections."""

import os
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import pytest
from processes import eventually, free_port, wait_for

PASSWORD = "hunter2 /@:%#?"
SECRET_KEY = "a-secret-for-tests"


@dataclass
class Database:
    port: int
    scheme: str = "postgresql"
    driver: str = "psycopg"
    name: str = "postgres"

    def url(self, password=PASSWORD, port=None):
        return f"{self.scheme}://sales:{quote(password, safe='')}@127.0.0.1:{port or self.port}/{self.name}"

    @property
    def engine(self):
        from sqlalchemy import NullPool, create_engine

        return create_engine(self.url().replace(":", f"+{self.driver}:", 1), poolclass=NullPool)

    def run(self, statement):
        with self.engine.begin() as connection:
            result = connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
            return result.fetchall() if result.returns_rows else None

    def wait(self, server):
        def answers():
            assert server.poll() is None
            with suppress(Exception):
                return self.run("SELECT 1")

        eventually(answers)


@contextmanager
def postgres():
    debian = os.pathsep.join(map(str, Path("/usr/lib/postgresql").glob("*/bin")))
    if not (initdb := shutil.which("initdb") or shutil.which("initdb", path=debian)):
        pytest.skip("needs PostgreSQL's initdb")
    with tempfile.TemporaryDirectory() as name:
        folder, database, options = Path(name), Database(free_port()), {"cwd": name}
        (folder / "password").write_text(PASSWORD)
        if not os.getuid():  # PostgreSQL refuses to run as root
            options["user"] = "nobody"
            shutil.chown(folder, "nobody")
        made = "-D data -U sales --pwfile password -A scram-sha-256 -E UTF8 --locale C --no-sync"
        subprocess.run([initdb, *made.split()], check=True, capture_output=True, **options)
        settings = ["-D", "data", "-h", "127.0.0.1", "-p", str(database.port), "-k", "", "-F"]
        with subprocess.Popen([Path(initdb).resolve().with_name("postgres"), *settings], **options) as server:
            try:
                database.wait(server)
                yield database
            finally:
                server.send_signal(3)


@contextmanager
def mariadb():
    if not (program := shutil.which("mariadbd") or shutil.which("mariadbd", path="/usr/sbin")):
        pytest.skip("needs the MariaDB server")
    with tempfile.TemporaryDirectory() as name:
        database = Database(free_port(), "mysql", "pymysql", "sales")
        own = ["--no-defaults", f"--datadir={name}/data", *([] if os.getuid() else ["--user=root"])]
        subprocess.run(["mariadb-install-db", *own, "--skip-test-db"], check=True, capture_output=True)
        Path(name, "start.sql").write_text(
            "CREATE DATABASE sales CHARACTER SET utf8mb4;\n"
            f"GRANT ALL ON sales.* TO sales@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';\n"
        )
        own += ["--bind-address=127.0.0.1", f"--port={database.port}", f"--socket={name}/socket"]
        own += ["--skip-name-resolve", f"--init-file={name}/start.sql", f"--log-error={name}/log"]
        with subprocess.Popen([program, *own]) as server:
            try:
                database.wait(server)
                yield database
            finally:
                server.kill()


@contextmanager
def minio(folder):
    """Gives its port. It has one bucket, `sales`."""
    if not shutil.which("minio"):
        pytest.skip("needs the MinIO server on PATH")
    (folder / "data" / "sales").mkdir(parents=True)
    own = {"ROOT_USER": "tester", "ROOT_PASSWORD": SECRET_KEY, "UPDATE": "off", "BROWSER": "off"}
    environment = os.environ | {f"MINIO_{key}": value for key, value in own.items()} | {"HOME": str(folder)}
    command = [
        "minio",
        "server",
        "--quiet",
        "--address",
        f"127.0.0.1:{(port := free_port())}",
        folder / "data",
    ]
    with subprocess.Popen(command, env=environment) as server:
        try:
            wait_for(f"http://127.0.0.1:{port}/minio/health/cluster")
            yield port
        finally:
            server.kill()


def s3_environment(port):
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "tester",
        "AWS_SECRET_ACCESS_KEY": SECRET_KEY,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_MAX_ATTEMPTS": "1",
        "no_proxy": "127.0.0.1",
    }


@dataclass
class Relay:
    port: int
    cuts: int  # still to come
    after: int  # bytes in either direction


@contextmanager
def relay(port, cuts, after):
    """To a server of the test's own. It cuts the first connections that carry enough bytes."""

    def carry(source, sink):
        carried = 0
        with suppress(OSError):
            while block := source.recv(4096):
                if (carried := carried + len(block)) > own.after and own.cuts:
                    own.cuts -= 1
                    break
                sink.sendall(block)
        for end in source, sink:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def accept():
        with suppress(OSError):
            while client := stack.enter_context(server.accept()[0]):
                upstream = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
                for pair in (client, upstream), (upstream, client):
                    threading.Thread(target=carry, args=pair, daemon=True).start()

    with ExitStack() as stack, socket.create_server(("127.0.0.1", 0)) as server:
        own = Relay(server.getsockname()[1], cuts, after)
        threading.Thread(target=accept, daemon=True).start()
        yield own
        server.shutdown(socket.SHUT_RDWR)

"""A PostgreSQL cluster and a PgBouncer that belong to the test, which may do them harm."""

import os
import shutil
import signal
import socket
import subprocess
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
import psycopg

from tests.programs import program
from tests.waiting import eventually

PASSWORD = "correct-horse-battery"
OWNER = "postgres" if os.geteuid() == 0 else None  # neither program will run as root


def as_owner(command):
    """Not by Popen's `user`, which needs a true fork, in whose child gRPC's threads may crash."""
    if not OWNER:
        return command
    setpriv = program("setpriv", "util-linux")
    return [setpriv, f"--reuid={OWNER}", f"--regid={OWNER}", "--clear-groups", *command]


class Daemon:
    """Listens on a free loopback port, and keeps its files in `folder`."""

    AT_ONCE = signal.SIGKILL

    def __init__(self, folder):
        self.folder, self.command, self.process = folder, [], None
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def url(self, database="postgres"):
        return f"postgresql://owner:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def start(self):
        with (self.folder / f"{self.port}.log").open("a") as log:
            self.process = subprocess.Popen(
                as_owner(self.command), stdout=log, stderr=log, cwd=self.folder
            )
        eventually(self._answers, "it takes connections")

    def stop(self):
        self.process.send_signal(self.AT_ONCE)
        self.process.wait()

    def execute(self, statement):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(statement)

    def _answers(self):
        assert self.process.poll() is None, (self.folder / f"{self.port}.log").read_text()
        with suppress(psycopg.OperationalError):
            self.execute("SELECT 1")
            return True
        return False


class Cluster(Daemon):
    AT_ONCE = signal.SIGQUIT  # it then has to recover as after a crash

    def __init__(self, folder):
        super().__init__(folder)
        (folder / "password").write_text(PASSWORD)
        options = ["--username=owner", "--pwfile=password", "--auth=scram-sha-256", "--no-sync"]
        options += ["--encoding=UTF8", "--locale=C"]
        initdb = [program("initdb", "postgresql"), "data", *options]
        subprocess.run(as_owner(initdb), cwd=folder, check=True, capture_output=True)
        self.command = [
            program("postgres", "postgresql"),
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-k",
            str(folder),
        ]
        self.command += ["-p", str(self.port)]

    def new_database(self):
        name = f"trial_{uuid.uuid4().hex}"
        self.execute(f"CREATE DATABASE {name}")
        return name

    def copy_to_standby(self):
        """One that gets nothing from here on, as if it lagged."""
        self._standby = f"standby_{uuid.uuid4().hex}"
        command = [program("pg_basebackup", "postgresql"), "--dbname", self.url(), "--no-sync"]
        command += ["--pgdata", self._standby, "--checkpoint=fast"]
        subprocess.run(as_owner(command), cwd=self.folder, check=True, capture_output=True)

    def fail_over(self):
        self.stop()
        self.command[2] = self._standby
        self.start()

    @contextmanager
    def stopped(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    @contextmanager
    def read_only(self):
        """As hosted databases become when their disk is full."""
        self._set_read_only("on")
        try:
            yield
        finally:
            self._set_read_only("off")

    @contextmanager
    def frozen(self):
        """Connections stay open, and nothing answers."""
        parent = psutil.Process(self.process.pid)
        parent.suspend()
        family = [parent, *parent.children()]
        try:
            _signal(family, signal.SIGSTOP)
            yield
        finally:
            _signal(family, signal.SIGCONT)

    @contextmanager
    def behind_pgbouncer(self):
        """In transaction mode, with fewer connections than its clients have."""
        pool = Daemon(self.folder)
        (self.folder / "users").write_text(f'"owner" "{PASSWORD}"\n')
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {pool.port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\n"
            "pool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n"
        )
        pool.command = [program("pgbouncer", "pgbouncer"), "pgbouncer.ini"]
        pool.start()
        try:
            yield pool
        finally:
            pool.stop()

    def _set_read_only(self, value):
        self.execute(f"ALTER SYSTEM SET default_transaction_read_only = {value}")
        self.execute("SELECT pg_reload_conf()")


def _signal(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


@contextmanager
def own_cluster():
    with TemporaryDirectory(prefix="cobandit-postgres-") as folder:
        if OWNER:
            shutil.chown(folder, OWNER, OWNER)
        cluster = Cluster(Path(folder))
        cluster.start()
        try:
            yield cluster
        finally:
            cluster.stop()

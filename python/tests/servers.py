"""Finds a database server at the URL in its variable, or starts a private one."""

import glob
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager

import pytest

import uelc

# Postgres refuses to run as root.
POSTGRES_USER = {"user": 65534, "group": 65534} if os.geteuid() == 0 else {}


def skip(reason):
    (pytest.fail if "UELC_REQUIRE_ALL" in os.environ else pytest.skip)(reason)


def program(name):
    folders = [os.environ["PATH"], "/usr/sbin", *glob.glob("/usr/lib/postgresql/*/bin")]
    found = shutil.which(name, path=os.pathsep.join(folders))
    return os.path.realpath(found) if found else skip(f"{name} is not installed")


def postgres(folder, port):
    if POSTGRES_USER:
        os.chown(folder, *POSTGRES_USER.values())
    initdb = program("initdb")
    setup = [
        initdb,
        *["-D", "data", "-U", "uelc", "-A", "trust", "-E", "UTF8", "--locale=C.UTF-8", "--no-sync"],
    ]
    options = f"-D data -h 127.0.0.1 -p {port} -k {folder} -c fsync=off -c timezone=Asia/Kathmandu"
    start = [os.path.join(os.path.dirname(initdb), "postgres"), *options.split()]
    return setup, start, f"postgres://uelc@127.0.0.1:{port}/postgres"


def mysql(folder, port, is_mariadb=False):
    common = ["--no-defaults", f"--datadir={folder}/data", f"--tmpdir={folder}"]
    common += ["--user=root"] * (os.geteuid() == 0)
    options = f"--socket={folder}/socket --bind-address=127.0.0.1 --port={port}"
    options += " --default-time-zone=+05:45 --innodb-flush-log-at-trx-commit=0"
    if is_mariadb:
        server = program("mariadbd")
        setup = [program("mariadb-install-db"), *common, "--auth-root-authentication-method=normal"]
        options += " --character-set-server=utf8mb4"
    else:
        server = os.environ.get("UELC_TEST_MYSQLD") or skip("UELC_TEST_MYSQLD is not set")
        setup = [server, *common, "--initialize-insecure"]
        options += " --mysqlx=OFF --secure-file-priv=NULL --skip-log-bin"
    return setup, [server, *common, *options.split()], f"mysql://root@127.0.0.1:{port}"


@contextmanager
def server(engine):
    if url := os.environ.get(f"UELC_TEST_{engine.upper()}"):
        yield url
        return
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory(prefix=f"uelc-{engine}-") as folder:
        is_postgres = engine == "postgres"
        setup, start, url = (
            postgres(folder, port) if is_postgres else mysql(folder, port, engine == "mariadb")
        )
        how = {"cwd": folder, **(POSTGRES_USER if is_postgres else {})}
        subprocess.run(setup, check=True, capture_output=True, **how)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(start, **quiet, **how) as process:
            try:
                wait_for(url)
                yield url
            finally:
                process.send_signal(3 if is_postgres else 9)


def wait_for(url):
    deadline = time.monotonic() + 120
    while True:
        try:
            return uelc.connect(url).close()
        except uelc.Error:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)

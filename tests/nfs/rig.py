"""A real NFSv4.2 server and two clients, each a User-Mode Linux kernel of its own, in a private network namespace.

The guests see this machine's files read-only, and share the folder `Rig.shared`, which is empty as seen from outside.
"""

import base64
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

from tests.building import ROOT
from tests.launching import wait_for
from tests.namespace import NetworkNamespace

TOOLS = ROOT / ".nfs-tools/root"
ADDRESSES = {"server": "10.77.0.1", "n1": "10.77.0.2", "n2": "10.77.0.3"}
LIMIT = 400  # s; the guests are many times slower than this machine


class Remote:
    """A shell command that runs on a guest, until the end of a `with` block at the latest."""

    def __init__(self, rig, guest, command):
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        self._rig, self._guest, self._pid_file = rig, guest, f"/run/{uuid.uuid4()}"
        script = f'echo $$ > {self._pid_file}; ({command}\n); echo "exit code $?"'
        words = [*rig.network.enter, rig.folder / "rsh", guest, script]
        self._link = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=self._log, stderr=self._log)
        self.output = ""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.poll() is None and self._rig.is_on(self._guest):
            self._rig.run(self._guest, f"kill -KILL -- -$(cat {self._pid_file}); true")
        self._link.kill()
        self._link.wait()
        self._log.close()

    def poll(self):
        """Update `output`, and return the exit code if there is one yet; -1 if the guest could not be reached."""
        has_ended = self._link.poll() is not None
        self.output, *code = re.split(r"exit code (\d+)\n\Z", os.pread(self._log.fileno(), 2**30, 0).decode())
        return int(code[0]) if code else -1 if has_ended else None

    def wait_for(self, text):
        with suppress(AssertionError):
            wait_for(lambda: self.poll() is not None or text in self.output, text, LIMIT)
        assert text in self.output, self.output

    def finish(self):
        with suppress(AssertionError):
            wait_for(lambda: self.poll() is not None, "the end", LIMIT)
        assert self.poll() is not None, f"it did not end:\n{self.output}"
        return self.poll()


class Rig:
    """`lease` is how long the server keeps the locks of a dead client, in seconds. Real servers usually take 90."""

    def __init__(self, lease=30):
        self.folder = Path(tempfile.mkdtemp(prefix="nfs-rig-"))
        self.shared, self._lease, self._kernels = self.folder / "shared", lease, {}
        self.network = NetworkNamespace()

    def __enter__(self):
        try:
            self._write_files()
            self._connect()
            self.boot(*ADDRESSES)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for guest in list(self._kernels):
            self.power_off(guest)
        self.network.close()
        shutil.rmtree(self.folder)

    def _write_files(self):
        self.shared.mkdir()
        for name in ("boot.sh", "agent.py", "rsh"):
            shutil.copy(Path(__file__).with_name(name), self.folder)
        hosts = {"localhost": "127.0.0.1"} | ADDRESSES
        (self.folder / "hosts").write_text("".join(f"{address} {name}\n" for name, address in hosts.items()))
        settings = {"tools": TOOLS, "python": sys.executable, "server": ADDRESSES["server"], "lease": self._lease}
        (self.folder / "settings").write_text("".join(f"{k}={shlex.quote(str(v))}\n" for k, v in settings.items()))
        subprocess.run(["mkfs.ext4", "-q", "-m", "0", self.folder / "disk", "1G"], check=True, capture_output=True)

    def _connect(self):
        self.network.ip("link add bridge0 up type bridge")
        self.network.ip("address add 10.77.0.254/24 dev bridge0")
        for guest in ADDRESSES:
            self.network.ip(f"tuntap add tap-{guest} mode tap")
            self.network.ip(f"link set tap-{guest} master bridge0 up")

    def boot(self, *guests):
        for guest in guests:
            address = ADDRESSES[guest]
            options = (
                f"mem=1200M root=/dev/root rootfstype=hostfs ro init={self.folder}/boot.sh con=null con0=null,fd:1"
            )
            options += f" vec0:transport=tap,gro=1,ifname=tap-{guest},mac=02:00:00:00:00:0{address[-1]}"
            options += f" NAME={guest} ADDRESS={address}" + " ubd0=disk" * (guest == "server")
            # A guest's kernel and its processes take turns at every system call, which is far quicker on one core.
            cores = sorted(os.sched_getaffinity(0))
            pinned = "taskset", "--cpu-list", str(cores[int(address[-1]) % len(cores)])
            with open(self.folder / f"{guest}.log", "a") as log:
                self._kernels[guest] = subprocess.Popen(
                    [*self.network.enter, *pinned, TOOLS / "usr/bin/linux.uml", *options.split()],
                    cwd=self.folder,
                    env=os.environ | {"HOME": str(self.folder), "TMPDIR": "/dev/shm"},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
        for guest in guests:
            wait_for(lambda guest=guest: self._answers(guest), f"{guest} to boot", LIMIT)

    def _answers(self, guest):
        assert self._kernels[guest].poll() is None, (self.folder / f"{guest}.log").read_text()
        with Remote(self, guest, "true") as remote:
            return remote.finish() == 0

    def is_on(self, guest):
        return guest in self._kernels

    def power_off(self, guest):
        """As if its plug were pulled: nothing is flushed, unlocked or closed."""
        kernel = self._kernels.pop(guest)
        with suppress(ProcessLookupError):
            os.killpg(kernel.pid, signal.SIGKILL)
        kernel.wait()

    def restore(self):
        """Boot the guests that are off."""
        self.boot(*(ADDRESSES.keys() - self._kernels.keys()))

    def start(self, guest, command):
        return Remote(self, guest, command)

    def run(self, guest, command, code=0):
        with self.start(guest, command) as remote:
            assert remote.finish() == code, remote.output
            return remote.output

    def fetch(self, path, target):
        """Copy a file from the server's own disk, so that no client's cache has a say."""
        target.write_bytes(base64.b64decode(self.run("server", f"base64 {shlex.quote(str(path))}")))
        return target

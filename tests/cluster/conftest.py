"""A real two-node Slurm, in a network namespace of its own that has only the loopback device."""

import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.launching import ENVIRONMENT, LIMIT, wait_for
from tests.namespace import NetworkNamespace

CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n
TmpFS={folder}/%n
SlurmctldPidFile={folder}/ctld.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
NodeName=n1 NodeHostname={host} NodeAddr=127.0.0.1 Port=16821 CPUs=8 RealMemory=16000
NodeName=n2 NodeHostname={host} NodeAddr=127.0.0.1 Port=16822 CPUs=8 RealMemory=16000
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
PartitionName=main Nodes=n1,n2 Default=YES State=UP PriorityTier=1 GraceTime=60
PartitionName=urgent Nodes=n1,n2 State=UP PriorityTier=2
"""
PLAIN = "SelectTypeParameters=CR_CPU\n"
# This one counts memory, binds the ranks, and soon gives up on a silent controller.
STRICT = "SelectTypeParameters=CR_CPU_Memory\nDefMemPerCPU=1000\nTaskPlugin=task/affinity\nMessageTimeout=5\n"


class Slurm:
    wait_for = staticmethod(wait_for)

    def __init__(self, folder):
        self.folder, self.daemons, self.network = folder, [], NetworkNamespace()
        # Both nodes are one host, which Open MPI's shared memory does not expect.
        self.env = ENVIRONMENT | {"SLURM_CONF": str(folder / "slurm.conf"), "OMPI_MCA_btl": "self,tcp"}
        self.env |= {"OMPI_MCA_btl_tcp_if_include": "lo"}

    def start(self, settings):
        folder = self.folder
        self.network.ip("address add 127.0.0.2/8 dev lo")  # name look-ups want an address besides 127.0.0.1
        for name in ("state", "n1", "n2"):
            (folder / name).mkdir()
        host = socket.gethostname().split(".")[0]
        (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, folder=folder) + settings)
        self("mungekey", "-c", "-k", folder / "munge.key")
        files = [
            f"--{option}={folder}/munge.{name}"
            for option, name in {"socket": "sock", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}.items()
        ]
        self._daemon("munged", "--foreground", "--force", *files)
        wait_for((folder / "munge.sock").exists, "munged")
        self._daemon("slurmctld", "-D", "-c")
        for node in ("n1", "n2"):
            self._daemon("slurmd", "-D", "-N", node)
        wait_for(
            lambda: self("sinfo", "-hN", "-pmain", "-o%T", code=None).stdout.split() == ["idle"] * 2, "two idle nodes"
        )

    def _daemon(self, *command):
        with open(self.folder / "daemons.log", "a") as log:
            self.daemons.append(subprocess.Popen([*self.network.enter, *command], env=self.env, stdout=log, stderr=log))

    @contextmanager
    def silent_controller(self):
        controller = self.daemons[1]
        controller.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            controller.send_signal(signal.SIGCONT)

    def stop(self):
        try:
            if len(self.daemons) == 4:
                self("scancel", "--signal=KILL", "--user=root", code=None)
                wait_for(lambda: not self("squeue", "-h", code=None).stdout, "the jobs to end")
        finally:
            for daemon in reversed(self.daemons):
                daemon.terminate()
                daemon.wait(LIMIT)
            self.network.close()

    def __call__(self, *command, code=0, env=None, cwd=None):
        words = [*self.network.enter, *map(str, command)]
        ended = subprocess.run(
            words,
            env=self.env | (env or {}),
            cwd=cwd,
            capture_output=True,
            text=True,
            timeout=LIMIT,
            stdin=subprocess.DEVNULL,
        )
        assert code is None or ended.returncode == code, ended.stdout + ended.stderr
        return ended

    def show(self, job):
        return dict(
            word.split("=", 1) for word in self("scontrol", "-o", "show", "job", job).stdout.split() if "=" in word
        )


def running(settings):
    cluster = Slurm(Path(tempfile.mkdtemp(prefix="slurm-")))
    try:
        cluster.start(settings)
        yield cluster
    finally:
        cluster.stop()
        shutil.rmtree(cluster.folder)


@pytest.fixture(scope="session")
def slurm():
    yield from running(PLAIN)


@pytest.fixture(scope="module")
def strict():
    yield from running(STRICT)

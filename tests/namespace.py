"""A network namespace for test daemons, which keeps them off this machine's network."""

import os
import subprocess

from tests.launching import LIMIT, wait_for


class NetworkNamespace:
    """`enter` is the prefix that runs a command inside. At first there is only the loopback device."""

    def __init__(self):
        self._holder = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)  # ends with this process
        handle = f"/proc/{self._holder.pid}/ns/net"
        wait_for(lambda: os.readlink(handle) != os.readlink("/proc/self/ns/net"), "the namespace")
        self.enter = ["nsenter", f"--net={handle}"]
        self.ip("link set lo up")

    def ip(self, arguments):
        subprocess.run([*self.enter, "ip", *arguments.split()], check=True, timeout=LIMIT)

    def close(self):
        self._holder.communicate(timeout=LIMIT)

"""Runs on each guest in place of an ssh server: a connection brings one command, and gets its output."""

import socketserver
import subprocess
import sys


class Command(socketserver.StreamRequestHandler):
    def handle(self):
        command = bytes.fromhex(self.rfile.readline().decode()).decode()
        streams = {"stdin": subprocess.DEVNULL, "stdout": self.request, "stderr": self.request}
        subprocess.run(["bash", "-c", command], start_new_session=True, **streams)


if __name__ == "__main__":
    socketserver.ThreadingTCPServer((sys.argv[1], 7000), Command).serve_forever()

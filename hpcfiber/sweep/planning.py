"""Rank 0's work on either side of the computing: choosing the cases and logging the run, and tidying up after it."""

import secrets
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcfiber.errors import ResultsError
from hpcfiber.store import format as fmt
from hpcfiber.store import runlog
from hpcfiber.store.build import this_build
from hpcfiber.store.checkpoints import Checkpoints
from hpcfiber.store.heap import FieldHeap, used_bytes
from hpcfiber.store.rows import RowReader
from hpcfiber.store.writers import WriteError, Writer
from hpcfiber.sweep import tenure
from hpcfiber.sweep.field_room import FieldRoom
from hpcfiber.sweep.needs import Needs
from hpcfiber.sweep.queue import WorkQueue
from hpcfiber.sweep.shared_file import SharedFile
from hpcfiber.sweep.signals import StopRequest


class Plan(NamedTuple):
    status: np.ndarray  # with the cases to redo as pending
    started: set[int]  # the cases that have a checkpoint
    queue: WorkQueue
    ample_items: np.ndarray


@dataclass
class Planner:
    file: SharedFile
    rows: RowReader
    checkpoints: Checkpoints
    stop: StopRequest

    def plan(self, needs: Needs, status: np.ndarray, damaged: list[int], retry_failed: bool) -> Plan | None:
        """None if there is nothing to compute. Raises if what is left cannot fit."""
        path, manifest, started = self.file.path, needs.manifest, self._keep_checkpoints(status, damaged)
        status = np.where(retry_failed & (status == fmt.FAILED), fmt.PENDING, status).astype(np.int8)
        if not len(pending := np.flatnonzero(status == fmt.PENDING)):
            return None
        self.stop.check()
        needs.require_memory(pending)
        unwritten = path.stat().st_size - used_bytes(path)
        needs.require_room(path, min(manifest.case_bytes[pending].sum(), unwritten), pending)
        queue = WorkQueue(pending, manifest.index["hash"], needs.seconds, started)
        return Plan(status, started, queue, needs.ample_items)

    def _keep_checkpoints(self, status: np.ndarray, damaged: list[int]) -> set[int]:
        started = self.checkpoints.numbers() & set(np.flatnonzero(status == fmt.PENDING).tolist()) - {*damaged}
        self.checkpoints.keep_only(started)
        return started

    def open_run(self, plan: Plan, facts: dict[str, object]) -> tuple[int, str]:
        """Log the run, and clear the marks of the cases to redo before any of their data is touched.

        Return its number and its token.
        """
        run, token = min(len(self.rows.runs()), fmt.RUN_SLOTS - 1), secrets.token_hex(6)
        facts = facts | this_build() | {runlog.TOKEN: token, runlog.VERIFIED: 0}
        try:
            with self.file.writing_alone() as writer:
                runlog.write(writer, run, facts)
                if run and not self.rows.runs()[run - 1].get(runlog.ENDED):
                    writer.sync()
                    time.sleep(1.5 * tenure.LEASE)  # that run may still be writing, unseen
                writer.write(fmt.STATUS, (0,), plan.status)
        except WriteError as error:
            raise ResultsError(str(error)) from None
        return run, token

    def heap(self, plan: Plan, writer: Writer) -> FieldHeap:
        room = FieldRoom(self.rows, plan.status, plan.ample_items)
        heap = room.heap(writer, self.checkpoints, plan.started)
        if heap.spare <= 1:  # as in a file of an earlier release
            heap.reserve(room.spare())
        return heap

    def close_run(self, plan: Plan, run: int, status: np.ndarray) -> None:
        self.file.require_tenure()
        started = self._keep_checkpoints(status, [])
        with suppress(WriteError, OSError), self.file.growing() as writer:  # without this, no work is lost
            if fmt.FIELDS in self.file.layout.datasets:
                room = FieldRoom(self.rows, status, plan.ample_items)
                room.heap(writer, self.checkpoints, started).trim(room.spare())
            runlog.write(writer, run, self.rows.runs()[run] | {runlog.ENDED: True})

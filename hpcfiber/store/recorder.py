"""Writing cases in an order that no crash can spoil: arrays, record, sync, and only then the mark."""

import zlib

import numpy as np

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.result import Outcome
from hpcfiber.store import format as fmt
from hpcfiber.store.format import Entry
from hpcfiber.store.rows import RowReader
from hpcfiber.store.writers import Writer


class FieldSink:
    """Takes a case's snapshots straight to the file, so that none is kept in memory."""

    def __init__(self, writer: Writer, entry: Entry) -> None:
        self._writer, self._name, self._row = writer, fmt.field_name(entry.shape), entry.row
        self.count = 0
        self.checksum = 0

    def __call__(self, snapshot: int, field: ComplexArray) -> None:
        self._writer.write(self._name, (self._row, snapshot), field[np.newaxis])
        self.count, self.checksum = snapshot + 1, zlib.crc32(field.data, self.checksum)


class Recorder:
    def __init__(self, writer: Writer, run: int = 0, rank: int = 0) -> None:
        self.writer = writer
        self._run, self._rank = run, rank
        self._no_measures = np.full(writer.layout.datasets[fmt.MEASURES].shape[1:], np.nan)
        self.unmarked: dict[int, int] = {}  # the status that each written case is waiting for

    def record(self, number: int, entry: Entry, outcome: Outcome, sink: FieldSink, trace: RealArray | None) -> None:
        """Write what is left of a case after its snapshots. It counts only once `commit` has marked it."""
        checksum = 0
        if trace is not None:
            self.writer.write(fmt.trace_name(entry.shape), (entry.row,), trace[np.newaxis])
            checksum = zlib.crc32(trace.data, sink.checksum)
        note = (outcome.error or "\n".join(outcome.warnings)).encode(errors="replace")[: fmt.NOTE_BYTES]
        measures = self._no_measures if outcome.measures is None else outcome.measures
        values = 0, checksum, outcome.run_time, outcome.steps, self._run, self._rank, len(note)
        record, status = np.array([values], fmt.RECORD_TYPE), fmt.STATUSES.index(outcome.status)
        record["checksum"] = fmt.record_checksum(entry.hash, status, record, measures, note)
        self.writer.write(fmt.MEASURES, (number,), measures[np.newaxis])
        self.writer.write(fmt.NOTES, (number,), np.array([note], f"S{fmt.NOTE_BYTES}"))
        self.writer.write(fmt.RECORDS, (number,), record)
        self.unmarked[number] = status

    def copy(self, source: RowReader, source_number: int, status: int, number: int, entry: Entry) -> None:
        """Fill a case's row from that of the same case, in this file or another."""
        source_entry = source.entry(source_number)
        if status == fmt.DONE:
            self.copy_snapshots(source, source_entry, entry)
            self.writer.write(fmt.trace_name(entry.shape), (entry.row,), source.trace(source_entry)[np.newaxis])
        for name in (fmt.MEASURES, fmt.NOTES, fmt.RECORDS):
            self.writer.write(name, (number,), source.read(name, (source_number,)))
        self.unmarked[number] = status

    def copy_snapshots(self, source: RowReader, source_entry: Entry, entry: Entry, count: int | None = None) -> None:
        for first, block in source.snapshot_blocks(source_entry, count):
            self.writer.write(fmt.field_name(entry.shape), (entry.row, first), block)

    def commit(self) -> dict[int, int]:
        """Mark the cases written so far, and return them with their statuses.

        One sync serves them all. A failed sync may have dropped their data, so they are then never marked.
        """
        marks, self.unmarked = self.unmarked, {}
        if marks:
            self.writer.sync()
            for number, status in marks.items():
                self.writer.write(fmt.STATUS, (number,), np.array([status], np.int8))
            self.writer.sync()
        return marks

"""A stand-in for a master that proposes cases. The run, its workers and its audit are the real ones."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from hpcfiber.api import open_job
from hpcfiber.cli.progress import Silent
from hpcfiber.store import proposed
from hpcfiber.store.appending import Appender
from hpcfiber.store.layout import read_layout
from hpcfiber.store.manifest import Manifest
from hpcfiber.store.writers import PosixWriter
from hpcfiber.sweep.options import Options
from hpcfiber.sweep.queue import WorkQueue
from hpcfiber.sweep.run import run_sweep
from hpcfiber.sweep.signals import StopRequest
from hpcfiber.sweep.world import World
from tests.building import job


class Proposing:
    """A job whose candidates are the points of its first axis, of which it has proposed `count` and may `most`."""

    def __init__(self, content, count, most):
        self.content, self.count, self.most = content, count, most
        self.part = self.of_points(slice(count))
        first, *others = self.part.study.axes
        self.study = replace(self.part.study, axes=(replace(first, sample=proposed.SAMPLE, stages=(most,)), *others))

    def __getattr__(self, name):
        return getattr(self.part, name)

    def of_points(self, which):
        first, *others = self.content["sweep"]
        return open_job(job(self.content, sweep=[{key: values[which] for key, values in first.items()}, *others]))

    def continuing(self, earlier):
        return Proposing(self.content, max(self.count, earlier.shape[0]), self.most)

    def appender(self, writer):
        return Appender(writer, Manifest(self.study, self.cases, self.study.case_count))

    def append(self, appender, which):
        part = self.of_points(which)
        return appender.append(part.study.axes[0].values, part.cases, np.array(list(part.identities()), "S"))


def run(path, source, monkeypatch, at_a_time=2, world=None, **options):
    """Whenever the queue is empty, more cases are appended and handed out. Return the ending and what was said."""
    take, made, reporter = WorkQueue.take, {}, Silent()

    def take_or_propose(queue, ranks):
        if (batch := take(queue, ranks)) or not at_a_time:
            return batch
        if not made:
            layout, study = read_layout(path)
            made["writer"] = PosixWriter(path, layout, is_shared=True)
            made["appender"], made["count"] = source.continuing(study).appender(made["writer"]), study.shape[0]
        if (first := made["count"]) >= source.most:
            return []
        made["count"] = min(first + at_a_time, source.most)
        return [(number,) for number in source.append(made["appender"], slice(first, made["count"]))]

    with monkeypatch.context() as patch:
        patch.setattr(WorkQueue, "take", take_or_propose)
        ending = run_sweep(world or World(None), lambda: source, path, Options(**options), StopRequest(), reporter)
    if made:
        made["writer"].close()
    return ending, reporter.said


def append_alone(path, source, which):
    with closing(PosixWriter(path, read_layout(path)[0])) as writer:
        return source.append(source.appender(writer), which)

"""Following a Ray job to its end, over a connection that may come and go."""

import asyncio
import contextlib
import queue
import threading
import time
from typing import TextIO

from ray.job_submission import JobDetails, JobSubmissionClient

from ...tasks.errors import KFactorError
from .jobs_api import explained

#: Seconds for which the cluster may be out of reach.
GRACE = 60.0
_POLL = 0.5


class _Tail:
    """The job's log from a given character on, until the job or the connection ends.

    It is read on a thread, since a notebook's own thread already runs an event loop.
    """

    def __init__(self, client: JobSubmissionClient, job: str, *, skip: int) -> None:
        self._pieces: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.wanted = True
        self.thread = threading.Thread(
            target=lambda: asyncio.run(self._read(client, job, skip)), daemon=True
        )
        self.thread.start()

    async def _read(self, client: JobSubmissionClient, job: str, skip: int) -> None:
        # Whatever breaks the stream, the poll of the job's state is what decides and reports.
        with contextlib.suppress(Exception):
            async for piece in client.tail_job_logs(job):
                if not self.wanted:
                    return
                self._pieces.put(piece[skip:])
                skip = max(skip - len(piece), 0)

    def take(self) -> str:
        return "".join(self._pieces.get() for _ in range(self._pieces.qsize()))


def follow(client: JobSubmissionClient, job: str, *, log: TextIO) -> JobDetails:
    """Copy each character of a job's log once, and return the job's last state."""
    tail, shown, heard = _Tail(client, job, skip=0), 0, time.monotonic()
    try:
        while True:
            alive = tail.thread.is_alive()
            print(text := tail.take(), end="", file=log, flush=True)
            shown += len(text)
            try:
                with explained(f"follow the job {job}, which may still be running"):
                    details = client.get_job_info(job)
                    if details.status.is_terminal():
                        print(client.get_job_logs(job)[shown:], end="", file=log, flush=True)
                        return details
                heard = time.monotonic()
                if not alive:
                    tail = _Tail(client, job, skip=shown)
            except KFactorError:
                if time.monotonic() - heard > GRACE:
                    raise
            time.sleep(_POLL)
    finally:
        tail.wanted = False

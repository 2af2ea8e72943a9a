"""SimPy's environment, with a way to stop at a given time that puts nothing on its calendar."""

from operator import attrgetter

from simpy import Environment


class Clock(Environment):
    now = property(attrgetter("_now"))  # As SimPy's, without a call into Python.

    def advance(self, time_s: float) -> None:
        """Process every event up to and at this time, and stand there."""
        calendar = self._queue
        while calendar and calendar[0][0] <= time_s:
            self.step()
        self._now = time_s

"""Runs on MicroPython: a board whose clock moves only when it is read or waited for, so timing is exact.

Its poll sleeps on to the next 10 ms tick, as an ESP32's does, and its ticks wrap two seconds after the start.
"""

import json
import sys

TICK_US, SPAN = 10_000, 1 << 30


class Stop(BaseException):
    pass


class Clock:
    def __init__(self):
        self.now, self.end, self.plan = 0, None, []

    def sleep_us(self, duration):
        self.now += duration
        while self.plan and self.now >= self.plan[0][0] * 1e6:
            self.plan.pop(0)[1]()
        if self.end and self.now >= self.end:
            self.end = None
            raise Stop

    def sleep_ms(self, duration):
        self.sleep_us(1000 * duration)

    def ticks_us(self):
        self.now += 5
        return (self.now - 2_000_000) % SPAN

    def ticks_ms(self):
        self.sleep_us(0)
        return (self.now // 1000 - 2000) % SPAN

    def ticks_add(self, ticks, step):
        return (ticks + step) % SPAN

    def ticks_diff(self, later, earlier):
        return (later - earlier + SPAN // 2) % SPAN - SPAN // 2


class Select:
    POLLIN = 1

    def poll(self):
        return self

    def register(self, *_):
        pass

    def ipoll(self, wait_ms):
        if wait_ms:
            clock.sleep_us(1000 * wait_ms + -(clock.now + 1000 * wait_ms) % TICK_US)
        return ()


clock = sys.modules["time"] = Clock()
sys.modules["select"] = Select()

import emulated_machine  # noqa: E402

sys.modules["machine"] = emulated_machine
chips = emulated_machine.SoftI2C.chips
notes = []


def stall(seconds):
    clock.now += round(seconds * 1e6)


def run(seconds, *plan, stream=False, program=None, **settings):
    """`plan` holds (time, function). Prints what the node sent, its events, and each change of fault."""
    from lrcd.node import Node

    node, sent, events, faults, gaps = Node(**settings), [], [], [""], []
    station = node._station
    node._link.write = sent.append
    node.listen(lambda event: events.append([clock.now / 1e6, event.side, event.end is not None]))
    step = station.step

    def watched_step():
        wait = step()
        if node.fault != faults[-1]:
            faults.append(node.fault)
        return wait

    station.step = watched_step
    if node.detector:
        gap = node.detector.gap
        node.detector.gap = lambda: gaps.append(clock.now / 1e6) or gap()
    if stream:
        station.set_mode(1)
    clock.end, clock.plan = seconds * 1e6, [(time, lambda f=f: f(node)) for time, f in plan]
    try:  # noqa: SIM105
        node.run(program and (lambda: program(node)))
    except Stop:
        pass
    outcome = {"sent": b"".join(sent).hex(), "events": events, "faults": faults[1:], "gaps": gaps}
    outcome.update(notes=notes, trouble=station.trouble, samples=node.detector and node.detector.samples)
    outcome.update(late=stream and station.stream.late, skipped=stream and station.stream.skipped)
    print("\n" + json.dumps(outcome))

"""The queue, the belt and jogging on the MuJoCo plant, on its clock and without ROS."""

import numpy as np

from pkm_control.jogging import Jogger, JogSettings
from pkm_control.simulation import Simulation
from pkm_control.splicing import Splicer
from pkm_description.frames import transform
from pkm_planner.streaming.picker import Picker
from pkm_planner.streaming.sequencer import Sequencer

PERIOD = 0.004


class Lockstep:
    """A `Controller` whose every splice takes `latency` of the plant's time to arrive."""

    def __init__(self, dynamics, latency=0.008, speed=1.0, plant=None):
        self.dynamics, self.latency, self.speed = dynamics, latency, speed
        simulation = Simulation(dynamics, file=plant)
        self.servo, self.plant = simulation.servo, simulation.plant
        self.outputs, self.reports, self.rows = [], [], []
        self.splicer = Splicer(self.servo, self._switched)
        self.queue = Sequencer(dynamics, self, self.reports.append)
        self.jogger = Jogger(self.servo, self.splicer, JogSettings(), self.splicer.apply)
        self.picker = None

    def _switched(self, name, value):
        self.outputs.append((name, value, self.time, self.plant.tool))

    @property
    def time(self):
        return self.splicer.time

    def progress(self):
        return self.splicer.progress(self.speed)

    def earliest(self):
        return self.time + self.latency + 2 * self.splicer.lead

    def splice(self, splice):
        checked = self.splicer.check(self.dynamics, splice, self.speed)
        self.run_plant(self.latency)
        return checked and self.splicer.apply(checked)

    def brake(self, move):
        self.splicer.brake(move)

    def run_plant(self, seconds):
        """Let time pass with no client and no planner."""
        end = self.time + seconds
        while self.time < end - 1e-9:
            self.servo.step()
            self.rows.append((self.time, *self.plant.tool, *self.servo.feedback.effort))

    def run(self, seconds=60.0, until=lambda: False, each=lambda: None):
        end = self.time + seconds
        while self.time < end and not until():
            each()
            if self.picker:
                self.picker.update()
            self.queue.update()
            self.run_plant(PERIOD)

    def enqueue(self, *steps):
        return self.queue.enqueue(steps, self.servo.permit)

    def finish(self, *steps):
        """Run until the queue is empty, and return the steps' last reports."""
        ids = self.enqueue(*steps)
        self.run(until=lambda: not self.queue.busy)
        return [[report for report in self.reports if report.id == each][-1] for each in ids]

    def jog(self, command, seconds, period=0.02):
        """Stream one command, and return what last held the robot back."""
        end, permit, cause = self.time + seconds, self.servo.permit, None
        while self.time < end:
            cause = self.jogger.follow(self.dynamics, command, self.speed, permit)
            self.run_plant(period)
        return cause

    def trace(self, start=-np.inf, end=np.inf):
        """Return the times, the tool's true positions and the efforts."""
        rows = np.array(self.rows)
        rows = rows[(start <= rows[:, 0]) & (rows[:, 0] <= end)]
        return rows[:, 0], rows[:, 1:4], rows[:, 4:]


class Belt:
    """A true belt, whose speed may ramp to another. Only its encoder's counts reach the picker."""

    def __init__(self, cell, conveyor, speed, resolution=1e-5):
        self.cell, self.conveyor, self.speed, self.resolution = cell, conveyor, speed, resolution
        self.change, self.parts = (np.inf, 1.0, 0.0), []
        cell.picker = Picker(cell.queue, conveyor, cell.servo.permit)
        self._read = cell.time

    def travel(self, time):
        start, duration, step = self.change
        since = np.maximum(time - start, 0)
        ramp = np.minimum(since, duration)
        return self.speed * time + step * (ramp**2 / (2 * duration) + since - ramp)

    def read(self):
        """Deliver the readings of a 500 Hz encoder, each 2 ms late."""
        while self._read < self.cell.time - 0.002:
            counts = np.rint(self.travel(self._read) / self.resolution)
            self.cell.picker.encoder.add(self._read, counts * self.resolution, None)
            self._read += 0.002

    def add(self, along, across):
        """Put a part on the belt now."""
        frame = self.conveyor.frame @ transform([along, across, 0])
        self.parts.append((frame[:3, 3], self.travel(self.cell.time)))
        self.cell.picker.add_part(frame, self.cell.time)

    def errors(self):
        """Return, for each grip, the tool's greatest distance from a part until it lifts it."""
        found = []
        for _, value, closed, _ in self.cell.outputs:
            contact = closed + self.conveyor.lead
            times, tool, _ = self.cell.trace(contact, contact + self.conveyor.grip_time)
            gone = [
                np.outer(self.travel(times) - at, self.conveyor.frame[:3, 0])
                for _, at in self.parts
            ]
            if value and len(times):
                gaps = [
                    tool - point - way for (point, _), way in zip(self.parts, gone, strict=True)
                ]
                found.append(np.linalg.norm(gaps, axis=2).max(axis=1).min())
        return np.array(found)

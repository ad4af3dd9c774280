"""Between the planner's splices and their messages."""

import time

import numpy as np
from pkm_interfaces import msg, srv

from pkm_core.errors import InputError
from pkm_core.ros.node import floats
from pkm_core.ros.status import error_of, status_of
from pkm_kinematics import Robot

from ..motor_trajectory import MotorTrajectory
from ..splices import Event, Progress, Samples, Splice

# A leading underscore hides a name from the ros2 command: these are not for users.
PERMIT_SERVICE, SPLICE_SERVICE, PROGRESS_TOPIC = "_motion_permit", "_splice", "_progress"


def splice_request(splice: Splice) -> srv.Splice.Request:
    """Write a splice."""
    coordinates, (times, position, velocity, _, effort) = splice.samples
    samples = msg.Samples(
        time=floats(times), coordinates=floats(coordinates), position=floats(position)
    )
    samples.velocity = floats(() if velocity is None else velocity)
    samples.effort = floats(() if effort is None else effort)
    return srv.Splice.Request(
        permit=splice.permit,
        move=splice.move,
        start=float(splice.start),
        samples=samples,
        events=[
            msg.Event(id=id, time=float(when), output=output, value=float(value))
            for id, when, output, value in splice.events
        ],
    )


def splice_from(request: srv.Splice.Request, robot: Robot) -> Splice:
    """Read a splice, or raise InputError."""
    samples, count = request.samples, len(request.samples.time)
    try:
        coordinates = np.array(samples.coordinates).reshape(count, len(robot.coordinates.names))
        shape = count, len(robot.motors)
        position, velocity = (
            np.array(x).reshape(shape) for x in (samples.position, samples.velocity)
        )
        effort = np.array(samples.effort).reshape(shape) if samples.effort else None
    except ValueError:
        raise InputError("the samples are not this robot's") from None
    motors = MotorTrajectory(np.array(samples.time), position, velocity, effort=effort)
    events = tuple(Event(each.id, each.time, each.output, each.value) for each in request.events)
    return Splice(request.permit, Samples(coordinates, motors), request.start, request.move, events)


def progress_message(progress: Progress, stamp: float) -> msg.Progress:
    """Write a report. `stamp` is its time on the node's clock."""
    return msg.Progress(
        serial=time.monotonic_ns(),
        stamp=stamp,
        time=progress.time,
        permit=progress.permit,
        speed=progress.speed,
        payload=progress.payload,
        lead=progress.lead,
        move=progress.move,
        moving=progress.moving,
        status=status_of(progress.interruption),
        peak_error=progress.peak_error,
        coordinates=floats(progress.coordinates),
        joints=floats(progress.joints),
    )


def progress_from(message: msg.Progress) -> Progress:
    """Read a report."""
    return Progress(
        message.time,
        message.permit,
        message.speed,
        message.payload,
        message.lead,
        message.move,
        message.moving,
        error_of(message.status),
        message.peak_error,
        np.array(message.coordinates),
        np.array(message.joints),
    )

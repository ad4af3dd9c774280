"""The dynamics services."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TypedDict

from pkm_interfaces import srv

from pkm_core.ros.node import floats, given

from ..capability.force_limits import RatedCapability
from ..warm_up import warm_up
from .base import DynamicsBase


class DynamicsNode(DynamicsBase):
    def __init__(self) -> None:
        super().__init__("dynamics")
        warm_up(self.dynamics)
        self._rated = lru_cache(1)(RatedCapability)
        self._rated(self.dynamics)
        self.follow_payload()
        self.serve(srv.InverseDynamics, "inverse_dynamics", self._inverse)
        self.serve(srv.DistributeTorques, "distribute_torques", self._distribute)
        self.serve(srv.Capability, "capability", self._capability)

    def _inverse(
        self, request: srv.InverseDynamics.Request, response: srv.InverseDynamics.Response
    ) -> None:
        rest = [0.0] * len(self.robot.axes)
        state = request.pose, request.velocity or rest, request.acceleration or rest
        response.torques = floats(
            self.dynamics.torques(*state, wrench=given(request.wrench), **_distribution(request))
        )

    def _distribute(
        self, request: srv.DistributeTorques.Request, response: srv.DistributeTorques.Response
    ) -> None:
        response.torques = floats(
            self.dynamics.distribute(request.pose, request.wrench, **_distribution(request))
        )

    def _capability(
        self, request: srv.Capability.Request, response: srv.Capability.Response
    ) -> None:
        for name, value in self._rated(self.dynamics).at(request.pose)._asdict().items():
            setattr(response, name, value)


class _Distribution(TypedDict):
    distribution: str
    weights: Sequence[float] | None
    preload: Sequence[float] | float | None


def _distribution(
    request: srv.InverseDynamics.Request | srv.DistributeTorques.Request,
) -> _Distribution:
    return {
        "distribution": request.distribution or "min_norm",
        "weights": given(request.weights),
        "preload": request.preload[0] if len(request.preload) == 1 else given(request.preload),
    }

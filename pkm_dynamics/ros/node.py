"""The dynamics services."""

from typing import Any

from pkm_interfaces import srv

from pkm_core.ros.node import floats, given

from ..warm_up import warm_up
from .base import DynamicsBase


class DynamicsNode(DynamicsBase):
    def __init__(self) -> None:
        super().__init__("dynamics")
        warm_up(self.dynamics)
        self.serve(srv.InverseDynamics, "inverse_dynamics", self._inverse)
        self.serve(srv.DistributeTorques, "distribute_torques", self._distribute)
        self.serve(srv.Capability, "capability", self._capability)

    def _inverse(self, request: Any, response: Any) -> None:
        rest = [0.0] * len(self.robot.axes)
        state = request.pose, request.velocity or rest, request.acceleration or rest
        response.torques = floats(
            self.dynamics.torques(*state, wrench=given(request.wrench), **_sharing(request))
        )

    def _distribute(self, request: Any, response: Any) -> None:
        response.torques = floats(
            self.dynamics.distribute(request.pose, request.wrench, **_sharing(request))
        )

    def _capability(self, request: Any, response: Any) -> None:
        response.isotropic_acceleration = float(self.dynamics.isotropic_acceleration(request.pose))
        response.best_acceleration = float(self.dynamics.best_acceleration(request.pose))
        response.isotropic_force = float(self.dynamics.max_force(request.pose))


def _sharing(request: Any) -> dict[str, Any]:
    preload = request.preload[0] if len(request.preload) == 1 else given(request.preload)
    distribution = request.distribution or "min_norm"
    return {"distribution": distribution, "weights": given(request.weights), "preload": preload}

"""How much reserve each requirement asks for.

    required[t] = mw[t] + sqrt((load_share * load[t])**2 + sum((ver_share[k] * ver[k, t])**2 for each k))

Load and each technology k's available output are forecasts, summed over the requirement's zones. Their
errors count as independent. Every market uses the forecasts, so no dispatch or case changes a requirement.
"""

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.system.loads import NodeLoad
from pcm.system.series import Scheduled
from pcm.system.system import System


class Requirements:
    """A system's reserve requirements, in MW."""

    def __init__(self, system: System) -> None:
        self._system, needs = system, system.reserve_requirements
        self._fixed = Scheduled(system.schedules, [(need.mw, need.schedule) for need in needs])
        self._grows = any(need.load_share or need.ver_shares for need in needs)
        if not self._grows:
            return
        self._load = NodeLoad(system, nodal=False, forecast=True)
        self._load_shares = np.array(
            [
                [need.load_share * (not need.zones or z.name in need.zones) for z in system.zones]
                for need in needs
            ]
        )
        # (requirement, technology, renewable)
        shape = len(needs), max(len(need.ver_shares) for need in needs), len(system.renewables)
        self._ver_shares = np.zeros(shape)
        for need, shares in zip(needs, self._ver_shares, strict=True):
            for k, share in enumerate(need.ver_shares):
                for v, ver in enumerate(system.renewables):
                    inside = not need.zones or ver.zone in need.zones
                    of_kind = not need.ver_technologies or ver.technology == need.ver_technologies[k]
                    shares[k, v] = share * (inside and of_kind)
        self._max_mw = np.array([ver.max_mw for ver in system.renewables])[:, None]
        self._inverter_mw = np.array([ver.inverter_mw or np.inf for ver in system.renewables])[:, None]

    def mw(self, edges_s: Ints) -> Floats:
        """Return each requirement in each interval."""
        fixed_mw = self._fixed.mean(edges_s)
        if not self._grows:
            return fixed_mw
        profiles = [ver.profile for ver in self._system.renewables]
        array_mw = self._max_mw * self._system.profiles(forecast=True).mean(edges_s, profiles)
        ver_error_mw = self._ver_shares @ np.minimum(array_mw, self._inverter_mw)
        load_error_mw = self._load_shares @ self._load.mw(edges_s)
        return fixed_mw + np.sqrt(load_error_mw**2 + (ver_error_mw**2).sum(axis=1))

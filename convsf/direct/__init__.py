"""The direct method: design situations, the six equations and the mpmath reference."""

from convsf.direct.situation import DesignSituation

__all__ = ["DesignSituation"]

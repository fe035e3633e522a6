"""Internal rules: what a node needs from its own layer."""

from abm.rules.base import InternalRule, NoRule
from abm.rules.giant import GiantComponent
from abm.rules.kcore import KCore
from abm.rules.mass import Mass

__all__ = ["GiantComponent", "InternalRule", "KCore", "Mass", "NoRule"]

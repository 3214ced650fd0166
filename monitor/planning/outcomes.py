from monitor.planning.endings import Distribution  # ALIAS
from monitor.planning.endings import LookChances as LookChances  # ALIAS
from monitor.planning.endings import Performance as Performance  # ALIAS

Spread = Distribution  # ALIAS

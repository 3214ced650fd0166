from monitor.planning.endings import Endings as Endings  # ALIAS
from monitor.planning.run import run_trials as run_trials  # ALIAS

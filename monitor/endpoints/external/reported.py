from monitor.endpoints.reported import Unscaled as Unscaled  # ALIAS
from monitor.endpoints.reported import reported  # ALIAS

external = reported  # ALIAS

from monitor.endpoints.description import Curve as Curve  # ALIAS

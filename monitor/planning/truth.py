from monitor.endpoints.scenario import Scenario  # ALIAS

Truth = Scenario  # ALIAS

from monitor.validation.trials import *  # noqa: F403  # ALIAS

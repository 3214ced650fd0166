from monitor.planning.scenarios import settled  # ALIAS


class World:  # ALIAS
    of = staticmethod(settled)  # ALIAS

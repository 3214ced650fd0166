from monitor.notice import Notice  # ALIAS

NOT_GUARANTEED = str(Notice("not_guaranteed"))  # ALIAS

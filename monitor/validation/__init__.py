"""Published and peer values, recomputed. `monitor validate` and the tests share them.

Each module in `references/` holds groups: functions that yield `Check`s, listed in its `QUICK` and,
for those that take more than a few seconds, its `FULL`. Its known disagreements are in a TOML file
of the same name, under the group's name: a `kind`, a `reason`, and our own value for each check.
"""

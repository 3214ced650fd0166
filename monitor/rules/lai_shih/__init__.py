"""Lai and Shih's (2004) group sequential GLR tests."""

from monitor.rules.lai_shih.rule import LaiShih

RULE = LaiShih()

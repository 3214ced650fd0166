"""Accounts, roles and signatures."""

"""What the product says: each `Notice` in the TOML files, and plans and looks in the modules."""

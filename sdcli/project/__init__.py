"""One job for many tables: what sdcli.toml says, its state, and a night's work."""

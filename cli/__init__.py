"""The `scsim` command: one small file a command, which parses, calls and prints."""

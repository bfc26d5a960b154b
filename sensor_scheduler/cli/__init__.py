"""The `sensor-scheduler` command line: it parses arguments, calls the other layers and prints."""

"""What every node runs on: its base class, parameters, services, watchdog and transport."""

"""One file per node. Each only connects logic from elsewhere to topics and services."""

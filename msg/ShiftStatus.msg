# What the planner has seen done since it started, and whether it waits for a go.

# Whether each tray's work waits for `start` or the action `refill`.
bool on_request
# Whether work may go ahead. Always true unless on_request.
bool has_go

uint32 trays
uint32 filled
uint32 discarded
uint32 skipped
# Seconds that the gantry has worked.
float64 time
# The last twenty trays, oldest first.
TrayResult[] recent

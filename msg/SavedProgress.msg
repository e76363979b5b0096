# How much of a RefillStatus the file source has recorded. The executor waits for this before
# each pick, so that a crash leaves at most one transfer in doubt.

string executor_id
uint32 job_number
uint32 stops_done

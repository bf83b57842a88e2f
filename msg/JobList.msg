std_msgs/Header header
JobStatus[] jobs  # the last 2,000 that have ended, oldest first, and then all that are open

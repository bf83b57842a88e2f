# One robot serves its stops in order, with its load on board from the first to the last.
string name           # a job that is sent again under its name is done once
JobStop[] stops
float64 load 1.0
float64 release       # seconds from now until its first service may begin
float64 due           # seconds from now; 0: it is never late; below 0: it is late already
float64 priority 1.0  # its weight in the leadtime; 0 counts as 1
string[] robots       # who may do it; empty: anyone

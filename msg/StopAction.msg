# What a VDA 5050 vehicle does at one stop of a job. The stop is served when it reports that finished.
string job         # the job's name
uint32 stop        # counted from 1
string type        # such as pick
string parameters  # a JSON object; empty: none

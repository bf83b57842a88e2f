uint8 ACCEPTED=0  # it is in state_file
uint8 REPEAT=1    # the same job was accepted before
uint8 CONFLICT=2  # another job has its name
uint8 INVALID=3
uint8 NOT_NOW=4   # it could not be saved, or too many are open; send it again

string name
uint8 result
string message  # why it was not accepted; for a repeat, whether it has ended undone

uint8 OPEN=0
uint8 CLOSED=1   # by the site's file or by an operator
uint8 SHUT=2     # a door that no robot needs
uint8 OPENING=3  # a door that has been asked for
uint8 STUCK=4    # a door that has not opened; the robots go round

string name
uint8 state

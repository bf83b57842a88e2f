string robot
float64 level  # from 0 to 1
bool charging  # it stands on the charger that it was sent to
string trouble  # why its reports are not believed, if they are not

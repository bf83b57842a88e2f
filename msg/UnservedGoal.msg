# A goal that a partial plan leaves out.
string goal
string reason

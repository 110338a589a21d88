constraint u =< 1

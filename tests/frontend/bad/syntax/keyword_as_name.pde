param time = 1

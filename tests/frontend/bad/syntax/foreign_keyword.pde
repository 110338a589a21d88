var u

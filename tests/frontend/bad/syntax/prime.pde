equation u' = -u

unknown u(t, x)

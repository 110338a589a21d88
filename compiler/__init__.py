"""Text to AST, checked PDE problem, measure LP and moment SDP. `driver` lists the order."""

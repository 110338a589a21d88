// the heat equation

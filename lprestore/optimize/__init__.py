"""The loops. Each minimises data_term(A x, y) + prior(x), and knows only their interfaces."""

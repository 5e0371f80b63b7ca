solver: ITM
p: 2/3
lambda: 1e-3
eta_start: 2
robust: no

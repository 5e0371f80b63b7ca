"""The scalar solvers and the classifiers' solvers, against exact answers."""

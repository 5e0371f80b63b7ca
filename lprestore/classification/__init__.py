"""Classification by sparse representation: a sample goes to the class whose training samples explain it best.

Samples are rows throughout, and a batch of them is solved together as matrix products.
"""

# Counts, such as bags of words: of our methods, the most accurate on them.
method: src
sqrt: true

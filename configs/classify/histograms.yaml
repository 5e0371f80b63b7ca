# Counts, such as bags of words: the most accurate choice that was measured on them.
method: src
sqrt: true

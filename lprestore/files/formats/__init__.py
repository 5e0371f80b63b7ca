"""One module a picture format, each with `read(path, max_pixels)` and `write(path, picture, name)`.

`name` is the finished file's name in lower case; `path` is only where it is written first.
"""

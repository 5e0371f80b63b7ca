"""Showing users' text."""


def printable(text: str) -> str:
    """`text` with control codes, and bytes that a file name held in no encoding, spelt out."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)

"""Data terms: how unlikely the observed y is if the blurred picture is z, as a sum over pixels."""

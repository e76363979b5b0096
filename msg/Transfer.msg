# One pick and one place.

Cell source
Cell destination

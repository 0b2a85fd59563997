"""Colours that every plot shares. They stay apart under the common kinds of colour blindness."""

SHIP = "#0072b2"
CLEAN = "#7d8790"
PARTNER = "#e69f00"
LABELLED = "#c4271b"
PLAUSIBILITY = "#009e73"
DETECTOR = "#7b3294"
LAND = "#e6dcc3"
COAST = "#a3956f"
SEA = "#f3f8fb"
CURVES = [SHIP, PARTNER, PLAUSIBILITY, DETECTOR, LABELLED]

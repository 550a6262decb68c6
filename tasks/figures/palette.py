"""Colours that colour-blind readers can tell apart (Okabe and Ito, Color Universal Design)."""

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#777777"

PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
TARGET_COLOURS = {"cold": BLUE, "warm": VERMILION}

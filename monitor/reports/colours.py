"""One palette for pages, charts and paper. Its hues stay apart in colour blindness, and none
carries a meaning that a label does not."""

INK = "#1d2733"
MUTED = "#5a6675"
RULE = "#d8dee6"
WASH = "#f4f6f9"
BLUE = "#0b66a8"
ORANGE = "#b86e00"
RED = "#a8321a"
PURPLE = "#8a4f9e"

# Control, then treatment.
ARMS = (ORANGE, BLUE)
TONES = {"neutral": MUTED, "good": BLUE, "caution": ORANGE, "bad": RED}
# As the style sheet and the PDF's template name them.
NAMED = {"ink": INK, "muted": MUTED, "rule": RULE, "wash": WASH} | TONES

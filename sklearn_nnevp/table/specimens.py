"""The columns that describe a tensile specimen, which the reader writes and a fit reads."""

SIZE_COLUMNS = (
    "specimen_diameter",
    "specimen_width",
    "specimen_thickness",
    "gauge_length",
    "parallel_length",
)
SPECIMEN_COLUMNS = (*SIZE_COLUMNS, "final_area")
# A parallel length that is not given, in gauge lengths.
USUAL_PARALLEL_LENGTH = 1.2

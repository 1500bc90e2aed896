"""What the reader of Axis files and the bridge for Axis cameras both know."""

PART_CLASSES = ("Head", "Face", "LicensePlate")  # each is tracked apart from its owner

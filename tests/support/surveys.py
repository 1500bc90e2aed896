"""Reading a survey's workbook back."""


def rows_of(sheet):
    return list(sheet.values)


def facts_of(summary):
    return {row[0]: row[1] for row in summary.values}


def count_columns(counts):
    """By origin, destination and class. The last cell of each is its total."""
    return {column[:3]: list(column[3:]) for column in zip(*counts.values, strict=True)}

"""A traffic survey. A camera's history comes in; a workbook of its movements goes out.

Start at `book.py`. `movements.py` and `peaks.py` find the numbers, and `sheets.py` lays them out.
"""

from streamseg.streams.history.survey.book import survey_workbook

__all__ = ["survey_workbook"]

"""Reading filled copies of a printed form into the rows of a spreadsheet. This needs the extra ``forms``."""

from hastalipi.forms.form import Form
from hastalipi.forms.results import Copy, Value

__all__ = ["Copy", "Form", "Value"]

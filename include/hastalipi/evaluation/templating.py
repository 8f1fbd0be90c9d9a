"""Filling in the package's templates."""

import base64

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape

from hastalipi.imaging.shaping import default_font
from hastalipi.progress import duration


def cell(value: object) -> str:
    """A value as a table shows it."""
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


_TEMPLATES = Environment(
    loader=PackageLoader("hastalipi.evaluation"),
    autoescape=select_autoescape(),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters.update(percent="{:.2%}".format, thousands="{:,}".format, duration=duration, cell=cell)
_TEMPLATES.globals["zip"] = zip


def render(template: str, **values: object) -> str:
    """A template with its values filled in. In HTML they are escaped."""
    return _TEMPLATES.get_template(template).render(values)


def data_url(content: bytes, media_type: str = "image/png") -> str:
    """A file, as a URL that holds it."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def page(template: str, **values: object) -> str:
    """A report, with the font for its Bangla in it."""
    return render(template, font=data_url(default_font(), "font/ttf"), **values)

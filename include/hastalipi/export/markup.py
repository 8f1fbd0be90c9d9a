"""The writers of the three XML formats, in one place."""

from hastalipi.export.alto import alto
from hastalipi.export.hocr import hocr
from hastalipi.export.page_xml import outlined_page_xml, page_xml

__all__ = ["alto", "hocr", "outlined_page_xml", "page_xml"]

"""The steps of the workflow: references and settings in, a reference out."""

import hastalipi  # noqa: F401  It keeps the released names of the steps importable.

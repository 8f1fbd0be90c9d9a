"""What a Celery worker imports before it forks, so that each task does not spend seconds on that again.

Nothing here may touch CUDA, which a forked process could then not use.
"""

from importlib import import_module

_STEPS = ("adapt", "align", "boxes", "bundle", "detector", "evaluate", "promote", "recognizer", "report", "sequence")

for _module in ("torch._dynamo", "torch.onnx", *(f"hastalipi_tasks.{step}" for step in _STEPS)):
    import_module(_module)

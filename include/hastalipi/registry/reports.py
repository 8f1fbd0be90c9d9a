"""Finding the reports of registered versions among a store's steps."""

from hastalipi.store.steps import Steps


def reports_by_model(steps: Steps) -> dict[str, list[str]]:
    """For each version, such as ``bangla@7``, the references of its reports from the oldest on."""
    records = sorted(
        (each for each in steps.store.entries("steps/report/") if each.key.count("/") == 2),
        key=lambda each: each.modified,
    )
    found: dict[str, list[str]] = {}
    for reference in (each.key.removeprefix("steps/").removesuffix(".json") for each in records):
        if model := steps.summary(reference).get("model"):
            found.setdefault(model, []).append(reference)
    return found

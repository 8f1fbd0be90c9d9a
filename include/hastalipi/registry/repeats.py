"""Explaining a run that only arrived at a model that has been champion before."""

from hastalipi.registry.registry import Registry


def repeated_run(registry: Registry, model: str) -> str:
    """Why a run that ends in this model changes nothing, or "" if the model was never the champion."""
    manifest = registry.resolve(model)
    moves = registry.history(manifest.name)
    promotion = next((move for move in moves if move.version == manifest.version), None)
    if promotion is None:
        return ""
    same = f"The data and the settings are those that made {model}, so nothing was trained"
    retrain = "To train again, add data, change a setting, or raise `round` in the config."
    if (now := moves[-1]).version == manifest.version:
        return f"{same}, and it has been the champion since {now.when:%Y-%m-%d %H:%M} UTC. {retrain}"
    end = moves[max(at for at, move in enumerate(moves) if move.version == manifest.version) + 1]
    fate = "rolled back" if end.rollback else f"replaced by {manifest.name}@{end.version}"
    return (
        f"{same}. It was {fate} on {end.when:%Y-%m-%d %H:%M} UTC, and a run never brings a former champion back; "
        f"`hastalipi registry promote {model}` does. {retrain}"
    )

"""Putting the networks and the speller together, and quantizing and calibrating them."""

import shutil

from hastalipi.evaluation.fitting import calibrate
from hastalipi.evaluation.seen import SEEN, load_seen, save_seen, word_hashes
from hastalipi.reading.spelling.speller import FILES
from hastalipi.reading.words import CALIBRATION, WordReader
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.drawing import sampled
from hastalipi.training.quantizing import quantize
from hastalipi.training.words import with_latin_as_foreign
from hastalipi_tasks.context import network_file, steps
from hastalipi_tasks.materials import WORDS
from hastalipi_tasks.plan import load_plan

_LEAST_TO_CALIBRATE = 300
_MOST_TO_CALIBRATE = 3000
_TYPICAL = 200  # Words that show the range of each layer.


def make_bundle(plan: str, networks: dict[str, str], speller: str) -> str:
    """Collect a bundle's files. With few validation words, a parent's calibration is the better one and stays."""
    planned, done = load_plan(plan), steps()
    materials, rest = planned.materials(), planned.inherited.get("rest")
    most_spoiled, most_cost = planned.settings.speller.most_spoiled, planned.settings.most_int8_cost

    def work(space: Workspace) -> Summary:
        for name, reference in networks.items():
            shutil.copyfile(network_file(reference), space.folder / f"{name}.onnx")
        for name in FILES:
            shutil.copyfile(done.file(speller, name), space.folder / name)
        seen = set(word_hashes(word.text for word in materials.words("train")))
        save_seen(seen | (load_seen(done.file(rest, SEEN)) if rest else set()), space.folder / SEEN)
        words = with_latin_as_foreign(materials.words("validation"))[:_MOST_TO_CALIBRATE]
        costs = {}
        if most_cost is not None:
            typical = [word.ink for word in sampled(materials.words("train"), _TYPICAL)]
            costs = quantize(space.folder, typical, words, most_cost)
        if rest and len(words) < _LEAST_TO_CALIBRATE:
            shutil.copyfile(done.file(rest, CALIBRATION), space.folder / CALIBRATION)
        else:
            calibration = calibrate(WordReader(space.folder), words, most_spoiled)
            (space.folder / CALIBRATION).write_text(calibration.model_dump_json(indent=1))
        return {"networks": networks, "int8_costs": costs}

    inputs = [
        *(networks[name] for name in sorted(networks)),
        speller,
        *filter(None, [rest]),
        *materials.references(*WORDS),
    ]
    return done.run("bundle", 2, inputs, [most_spoiled, most_cost], work)

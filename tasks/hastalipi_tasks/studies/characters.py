"""The steps of the characters study. The best network is registered as ``characters``."""

from hastalipi.errors import DataError
from hastalipi.registry.bundle import Lineage, Manifest, described
from hastalipi.registry.references import STARTER, fetch
from hastalipi.registry.registry import Registry
from hastalipi.store.steps import Summary, Workspace
from hastalipi.studies import characters
from hastalipi.studies.characters import AKHCRNET, COMMITTEE, FROM_STARTER, Characters, accuracy
from hastalipi.studies.findings import Figures, Findings
from hastalipi.synthesis.sampling import sampled
from hastalipi_tasks.choose import choose_best
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.plan import inherit
from hastalipi_tasks.studies.trial import Study


def trials(study: Study) -> list[str]:
    """The networks that are compared."""
    if not any("test" in info.splits for info in study.materials.snapshot.named("characters").values()):
        raise DataError(
            "The characters study needs a set of the kind characters with a test split, such as BanglaLekha."
        )
    return list(dict.fromkeys(study.settings.studies.characters.networks))


def _characters(study: Study) -> Characters:
    given = Characters(*(study.materials.images(split, "characters") for split in ("train", "validation", "test")))
    return given.with_random_split(study.settings.studies.characters.random_split)


def run(study: Study, trial: str) -> str:
    """Train and measure one network."""
    schedule, parent = getattr(study.settings.studies.characters, trial), None
    if trial in FROM_STARTER:
        parent = inherit("recognizer", {NETWORK: fetch(STARTER).folder / "recognizer.onnx"})

    def work(space: Workspace) -> Summary:
        start = network_file(parent) if parent else None
        return characters.trial(trial, _characters(study), schedule, start, space.folder / NETWORK, space.checkpoint)

    inputs = [*study.materials.references("characters"), *filter(None, [parent])]
    settings = [trial, schedule, study.settings.studies.characters.random_split]
    return steps().run("characters", 3, inputs, settings, work, label=trial)


def _committee(study: Study, references: list[str]) -> str:
    """Measured on the same characters as ``enlarged``."""

    def work(space: Workspace) -> Summary:
        measured_on = _characters(study).fewer(study.settings.studies.characters.enlarged)
        return characters.committee([network_file(each) for each in references], measured_on, space.folder / NETWORK)

    return steps().run("characters", 2, references, COMMITTEE, work, label=COMMITTEE)


def _register(study: Study, best: str) -> str:
    """Register a network, and promote it if it beats the champion on validation writers."""
    done = steps()
    registry, summary, files = Registry(done.store), done.summary(best), {"classifier.onnx": network_file(best)}
    validation = sampled(study.materials.images("validation", "characters"), 3000)
    lineage = Lineage(
        run=best,
        snapshot=study.snapshot,
        steps={each: done.record(each).seconds for each in done.lineage(best, study.snapshot)},
    )
    settings = study.settings.studies.characters.model_dump(mode="json")
    manifest = registry.register(
        Manifest(
            name="characters",
            files=described(files),
            metrics={"test": summary["row"]},
            settings=settings,
            lineage=lineage,
        ),
        files,
    )
    champion, own = registry.current("characters"), accuracy(network_file(best), validation)
    if not champion or own > accuracy(fetch(f"characters@{champion}").folder / "classifier.onnx", validation):
        registry.promote("characters", manifest.version, f"validation accuracy {own:.2%}", replacing=champion or 0)
    return manifest.reference


def conclude(study: Study, references: list[str]) -> tuple[Findings, Figures]:
    """Measure the compact networks together too, and register the best."""
    compact = [reference for reference in references if steps().summary(reference)["name"] != AKHCRNET]
    if len(compact) > 1:
        references = [*references, _committee(study, compact)]
    model = _register(study, choose_best(references))
    return characters.findings([steps().summary(reference) for reference in references], model)

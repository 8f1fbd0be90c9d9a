"""The table of released names that have moved. `finder.py` keeps them importable.

`MOVED` has the modules that moved whole. `SPLIT` has, for an old module, each name that was renamed or went somewhere
else, as the module and the name that it has today. The old module may still exist.
"""

_READING = "hastalipi.reading."
_FUNCTIONS = "hastalipi.compat.old_interface"

_MOVED_IN_READING = {
    "cards": "networks.cards",
    "choice": "decoding.nbest",
    "ctc.search": "ctc.beam_search",
    "cuts": "recognition.grapheme_boxes",
    "detection": "networks.detection",
    "engines": "recognition",
    "engines.cuts": "recognition.grapheme_boxes",
    "engines.english": "recognition.english",
    "engines.hybrid": "recognition.hybrid",
    "engines.sequence": "recognition.crnn",
    "engines.sighting": "recognition.output",
    "lattice": "ctc.lattice",
    "layout": "segmentation",
    "layout.blocks": "segmentation.columns",
    "layout.finding": "segmentation.segmenter",
    "layout.following": "segmentation.line_grouping",
    "layout.lines": "word_by_word",
    "layout.margins": "segmentation.margins",
    "layout.punctuation": "assembly.typesetting",
    "layout.shape": "preprocessing.word_or_page",
    "layout.strips": "segmentation.dewarping",
    "layout.words": "segmentation.word_detection",
    "network": "networks.network",
    "page": "pipeline",
    "pages": "levels",
    "search": "ctc.beam_search",
    "sheet": "preprocessing",
    "sheet.direction": "preprocessing.deskew",
    "sheet.paper": "preprocessing.sheet_detection",
    "sheet.shape": "preprocessing.word_or_page",
    "sheet.sheet": "preprocessing.sheet",
    "spelling": "language",
    "spelling.context": "language.word2vec",
    "spelling.hints": "language.hints",
    "spelling.letter_model": "language.letter_model",
    "spelling.lexicon": "language.lexicon",
    "spelling.ngrams": "language.bigrams",
    "spelling.own_words": "language.own_words",
    "spelling.speller": "language.language_model",
    "spelling.word_lists": "language.word_lists",
    "text": "decoding",
    "text.blots": "assembly.rules",
    "text.calibration": "calibration",
    "text.choice": "decoding.nbest",
    "text.doubts": "assembly.page_warnings",
    "text.foreign": "assembly.foreign_words",
    "text.line_by_line": "assembly.line_assembly",
    "text.lines": "decoding.line_decoding",
    "text.neighbours": "decoding.context",
    "text.parting": "decoding.word_boundaries",
    "text.punctuation": "assembly.typesetting",
    "text.word_by_word": "word_by_word",
    "text.words": "model",
    "words": "model",
}

_MOVED_ELSEWHERE = {
    "adaptation.crossing": "adaptation.cross_validation",
    "adaptation.guard": "adaptation.forgetting",
    "alignment.pages": "alignment.aligner",
    "evaluation.boxes": "evaluation.box_scores",
    "evaluation.pages": "evaluation.page_scores",
    "models.sequence": "models.crnn_architectures",
    "settings.files": "settings.yaml_files",
    "synthesis.drawing": "synthesis.sampling",
    "synthesis.pages": "synthesis.page_pieces",
    "training.boxes": "training.box_labelling",
    "training.classifier": "training.classifier_objective",
    "training.detector": "training.detector_objective",
    "training.distillation": "training.distillation_objective",
    "training.lines": "training.line_supply",
    "training.sequence": "training.ctc_objective",
    "training.sheet_finder": "training.sheet_finder_objective",
    "training.speller": "training.language_modelling",
    "training.word_detector": "training.word_detector_objective",
    "training.words": "training.word_supply",
}

MOVED = {_READING + old: _READING + new for old, new in _MOVED_IN_READING.items()} | {
    "hastalipi.moved": "hastalipi.compat.names",
}
MOVED |= {f"hastalipi.{old}": f"hastalipi.{new}" for old, new in _MOVED_ELSEWHERE.items()}


def _at(module: str, *same: str, **renamed: str) -> dict[str, tuple[str, str]]:
    """Names that are in a module today, either as they were or under a new name."""
    return {name: (module, name) for name in same} | {old: (module, new) for old, new in renamed.items()}


_CHOICE = (
    _at(_FUNCTIONS, "Choice", "choose", "reconsider", "recut", "rescored")
    | _at(_READING + "decoding.rescoring", "Language")
    | _at(_READING + "language.language_model", "is_spelled")
)
_SEARCH = _at(_READING + "ctc.beam_search", guesses="best_texts")
_SIGHTING = _at(_READING + "recognition", Sighting="Recognition")
_WORDS = (
    _at(_FUNCTIONS, "WordReader", "chosen_word")
    | _at(_READING + "options", "Options")
    | _at("hastalipi.compat.bundles", "WORD_READER")
)

_SPLIT_IN_READING = {
    "choice": _CHOICE,
    "ctc.search": _SEARCH,
    "engines": _SIGHTING | _at(_FUNCTIONS, "HybridEngine", "SequenceEngine"),
    "engines.hybrid": _at(_FUNCTIONS, "HybridEngine"),
    "engines.sequence": _at(_FUNCTIONS, "SequenceEngine"),
    "engines.sighting": _SIGHTING,
    "layout.blocks": _at(_READING + "segmentation.columns", blocks_of="split_columns"),
    "layout.following": _at(_READING + "segmentation.line_grouping", follow_lines="group_lines"),
    "layout.lines": _at("hastalipi.compat.format_1", "lines_of"),
    "layout.strips": _at(_READING + "segmentation.dewarping", strips_of="dewarp_lines"),
    "page": _at(_FUNCTIONS, "Reading", "read_line", "read_page", "without_surroundings"),
    "pages": _at(_FUNCTIONS, "Lines", "read_sheets") | _at(_READING + "preprocessing.sheet", "Sheet"),
    "search": _SEARCH,
    "sheet.direction": _at(_READING + "preprocessing.deskew", line_angle="estimate_skew", line_pitch="line_spacing"),
    "spelling.context": _at(_READING + "language.word2vec", ContextModel="WordVectors"),
    "spelling.ngrams": _at(_READING + "language.bigrams", NgramModel="BigramModel"),
    "spelling.speller": _at("hastalipi.compat.bundles", "Speller") | _at(_READING + "language.word_lists", "WordList"),
    "text.blots": _at(_FUNCTIONS, "confidence_in"),
    "text.choice": _CHOICE,
    "text.doubts": _at(_READING + "assembly.page_warnings", doubts="page_warnings"),
    "text.foreign": _at(_FUNCTIONS, "is_foreign", "reads_as_english")
    | _at(_READING + "assembly.foreign_words", unread="placeholder"),
    "text.line_by_line": _at(_FUNCTIONS, "read_strips"),
    "text.lines": _at(_FUNCTIONS, "ReadLine", "in_context", "line_choices"),
    "text.neighbours": _at(_FUNCTIONS, "with_ngrams", "with_word_vectors"),
    "text.parting": _at(_FUNCTIONS, "chosen_spans"),
    "text.word_by_word": _at(_FUNCTIONS, "read_blocks_word_by_word", "read_word_by_word"),
    "text.words": _WORDS,
    "words": _WORDS,
}

SPLIT = {_READING + old: names for old, names in _SPLIT_IN_READING.items()} | {
    "hastalipi.adaptation.guard": _at("hastalipi.adaptation.forgetting", strangers="synthetic_words"),
    "hastalipi.evaluation.gate": _at("hastalipi.compat.gate", "Contest", "decide"),
    "hastalipi_tasks.contest": _at("hastalipi.compat.gate", "contest_of"),
    "hastalipi_tasks.evaluate": _at("hastalipi.compat.gate", "gating_words")
    | _at("hastalipi_tasks.gating", "gating_sets"),
    "hastalipi.models.sequence": _at("hastalipi.models.crnn_architectures", SequenceNetwork="CRNN"),
    "hastalipi_tasks.sequence": _at("hastalipi.compat.old_interface", "train_word_reader"),
    "hastalipi.moved": _at("hastalipi.compat.finder", "OldNames"),
    "hastalipi.synthesis.word": _at("hastalipi.synthesis.sampling", "Random")
    | _at("hastalipi.datasets.specimen", "word_of", Word="Specimen"),
}

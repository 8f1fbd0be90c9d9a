"""Copies of `starter` in which one part is worse, and pages on which that shows."""

import shutil

import numpy as np
import onnx
from PIL import ImageFilter

from hastalipi.reading.language.language_model import LanguageModel
from hastalipi.reading.language.letter_model import LetterModel
from hastalipi.reading.language.lexicon import Lexicon
from hastalipi.registry.bundle import MANIFEST, Manifest, described
from hastalipi.registry.references import STARTER_FOLDER
from support.making import WORDS, page_image


def add_noise(path, share, seed=0):
    """Add noise to a network's weights, as a share of each tensor's own spread."""
    model, rng = onnx.load(path), np.random.default_rng(seed)
    for tensor in model.graph.initializer:
        weights = onnx.numpy_helper.to_array(tensor)
        if weights.ndim > 1 and weights.dtype.kind == "f":
            noise = rng.normal(0, share * weights.astype(np.float32).std(), weights.shape)
            tensor.CopyFrom(onnx.numpy_helper.from_array((weights + noise).astype(weights.dtype), tensor.name))
    onnx.save(model, path)


def worse_line_reader(folder, share=0.3):
    for path in (*folder.glob("word_reader.*"), folder / "sequence.int8.onnx"):
        path.unlink(missing_ok=True)
    add_noise(folder / "sequence.onnx", share)


def changed_starter(folder, change=None, **fields):
    """A model in a folder: `starter` after `change` has been applied to its files. `fields` are its manifest's."""
    shutil.copytree(STARTER_FOLDER, folder, ignore=shutil.ignore_patterns(MANIFEST))
    if change:
        change(folder)
    files = described({path.name: path for path in folder.iterdir()})
    (folder / MANIFEST).write_bytes(Manifest(name="bangla", files=files, **fields).sealed())
    return folder


def write_transcribed(folder, count, seed=0, blur=0):
    """Pages of two lines with their transcripts, in no split. Blurred pages need the language model."""
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(count):
        words = np.random.default_rng(seed + number).permutation(WORDS).tolist()
        rows = [" ".join(words[:4]), " ".join(words[4:8])]
        page_image(rows)[0].filter(ImageFilter.GaussianBlur(blur)).save(folder / f"{number}.png")
        (folder / f"{number}.gt.txt").write_text("\n".join(rows), encoding="utf-8")
    return folder


def worse_word_detector(folder):
    add_noise(folder / "words.onnx", 0.5)


def worse_language_model(folder):
    """One that learnt from text in which many letters were mistyped as letters of a like shape."""
    speller, mistyped = LanguageModel(folder), str.maketrans("রবনলতভসমিু", "বরলনভতমসীূ")
    texts = {word[:at] + word[at].translate(mistyped) + word[at + 1 :] for word in WORDS for at in range(len(word))}
    lexicon = Lexicon.of(dict.fromkeys(sorted(texts - set(WORDS)), 1 / len(texts)))
    letters = LetterModel.of(lexicon.probabilities(), lexicon.alphabet)
    LanguageModel.save(folder, lexicon, letters, speller.context)

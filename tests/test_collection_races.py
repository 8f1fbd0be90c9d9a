"""Processes that race for one page or are killed, on a folder and on a real S3 server."""

import multiprocessing
import os
import signal
from contextlib import suppress
from datetime import timedelta
from itertools import count

import pytest

from hastalipi.collection import Collection, NotFoundError
from hastalipi.collection.prune import prunable
from hastalipi.store import open_store
from support.kept import TEXTS, correct, image_file, new_page, reading, texts

pytestmark = pytest.mark.slow

PROCESSES = multiprocessing.get_context("fork")


def race(*racers, rounds):
    """Run each function in its own process with its own store, and start every round at the same moment."""
    barrier, results = PROCESSES.Barrier(len(racers)), PROCESSES.Queue()

    def run(place, racer):
        collection, own = Collection(open_store()), []
        for number in range(rounds):
            barrier.wait(120)
            own.append(racer(collection, number))
        results.put((place, own))

    processes = [PROCESSES.Process(target=run, args=each) for each in enumerate(racers)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0] * len(racers)
    return list(zip(*(own for _, own in sorted(results.get() for _ in racers)), strict=True))


def prune(store, older_than=timedelta(seconds=-5)):
    """The clock of an S3 server may be rounded, so everything counts as old."""
    for entry in prunable(store, older_than):
        store.delete(entry.key)


def files(store):
    return sorted(entry.key.rpartition(".")[2] for entry in store.entries("collection/pages/"))


def test_racing_saves_to_different_lines_and_a_new_reading_all_count(store):
    collection = Collection(store)
    pages = [collection.add(new_page(seed=seed)) for seed in range(12)]
    race(
        lambda own, at: correct(own, pages[at], 0, "প্রথম").refused,
        lambda own, at: correct(own, pages[at], 1, "দ্বিতীয়").refused,
        lambda own, at: own.reread(pages[at].id, reading(["ক খ গ"] * 3), "bangla@2").revision,
        lambda own, _: own.totals().pages,
        rounds=len(pages),
    )
    assert [texts(collection.get(page.id)) for page in pages] == [["প্রথম", "দ্বিতীয়", "ক খ গ"]] * len(pages)
    assert len(collection.search("প্রথম দ্বিতীয় গ")) == 3 * len(pages)


def test_of_racing_saves_to_one_line_exactly_one_wins(store):
    collection = Collection(store)
    pages, typed = [collection.add(new_page(seed=seed)) for seed in range(8)], ["এক", "দুই", "তিন"]
    racers = [lambda own, at, text=text: not correct(own, pages[at], 0, text).refused for text in typed]
    for page, won in zip(pages, race(*racers, rounds=len(pages)), strict=True):
        assert (sum(won), collection.get(page.id).lines[0].text) == (1, typed[won.index(True)])


def test_a_removal_that_races_with_a_save_and_an_addition_leaves_a_whole_page_or_none(store):
    collection, new = Collection(store), [new_page(seed=seed) for seed in range(12)]
    pages = list(map(collection.add, new))

    def save(own, at):
        with suppress(NotFoundError):
            correct(own, pages[at], 0, "গোপন")

    racers = [save, lambda own, at: own.remove(pages[at].id), lambda own, at: at % 2 and own.add(new[at]).revision]
    assert all(removed for _, removed, _ in race(*racers, rounds=len(pages)))
    left = [seed for seed, page in enumerate(pages) if collection.has(page.id)]
    assert all(seed % 2 and collection.image(pages[seed].id)[0] == image_file(seed) for seed in left)
    assert (collection.search("গোপন"), collection.totals().pages, collection.problems()) == ([], len(left), [])
    assert (files(store).count("png"), files(store).count("gz")) == (len(left), len(pages) + len(left))


@pytest.mark.parametrize("meanwhile", ["removed", "added again", "removed and pruned"])
def test_a_slow_save_does_not_bring_back_a_removed_page(store, meanwhile):
    collection, seen = Collection(store), []
    page = collection.add(new_page())

    def slow_change(stored):
        seen.append(stored)
        if len(seen) == 1:
            correct(collection, page, 0, "অন্য কেউ")
            collection.remove(page.id)
            if meanwhile == "added again":
                collection.add(new_page())
            elif meanwhile == "removed and pruned":
                prune(store)
            return stored.model_copy(update={"source": "stale"})
        return stored

    collection.change(page.id, slow_change)
    assert (len(seen), [each.source for each in collection.pages()]) == (
        2,
        ["letter.png"] * (meanwhile == "added again"),
    )
    assert files(store).count("gz") == {"removed": 1, "added again": 2, "removed and pruned": 0}[meanwhile]


def was_killed(action, writes):
    """Run an action in a process that gets SIGKILL just before its write number `writes`, if it gets that far."""

    def run():
        store, counter = open_store(), count()

        def doomed(write):
            def counted(*arguments):
                if next(counter) == writes:
                    os.kill(os.getpid(), signal.SIGKILL)
                return write(*arguments)

            return counted

        store.put, store.create, store.delete = map(doomed, (store.put, store.create, store.delete))
        action(Collection(store))

    (process := PROCESSES.Process(target=run)).start()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode != 0


@pytest.mark.parametrize(("action", "least_writes"), [("add", 4), ("correct", 2), ("remove", 5)])
def test_a_kill_at_any_step_leaves_the_page_as_before_or_as_after(store, action, least_writes):
    collection = Collection(store)
    for writes in count():
        new = new_page(seed=writes)
        page = None if action == "add" else collection.add(new)
        actions = {
            "add": lambda own, new=new: own.add(new),
            "correct": lambda own, page=page: correct(own, page, 0, "আমার ঠিক"),
            "remove": lambda own, page=page: own.remove(page.id),
        }
        killed = was_killed(actions[action], writes)
        found = collection.find(new.page.id)
        assert found is None or texts(found) in (list(TEXTS), ["আমার ঠিক", *TEXTS[1:]])
        assert [hit.context for hit in collection.search("আমার")] == (texts(found)[:1] if found else [])
        prune(store)
        assert files(store) == (["gz"] * found.revision + ["jpg", "png"] if found else [])
        assert collection.find(new.page.id) == found
        assert collection.image(collection.add(new).id)[0] == image_file(writes)
        collection.remove(new.page.id)
        if not killed:
            break
    assert writes >= least_writes


def test_a_revision_that_comes_long_after_its_journal_entry_is_still_indexed(store):
    collection, slow = Collection(store), open_store()
    page, create = collection.add(new_page()), slow.create

    def late(key, content):
        if "/pages/" in key:
            assert collection.search("দেরিতে") == []
        return create(key, content)

    slow.create = late
    correct(Collection(slow), page, 0, "দেরিতে")
    assert len(collection.search("দেরিতে")) == 1


def test_pruning_spares_what_is_young_and_an_index_that_fell_behind_it_catches_up(home):
    collection = Collection(store := open_store())
    page = collection.add(new_page())
    assert collection.search("আমার")
    for text in ("এক", "দুই", "তিন"):
        page = correct(collection, page, 0, text).page
    (half_written := home / "store/collection/pages" / page.id / ".0123.partial").write_bytes(b"half")
    store.put(f"corrections/images/{'a' * 20}.png", b"left by an earlier release")
    assert prunable(store, timedelta(hours=1)) == []
    prune(store)
    assert (half_written.exists(), store.entries("corrections/"), len(collection.search("তিন"))) == (False, [], 1)
    assert len(collection.history(page.id, page.lines[0].id)) == 4

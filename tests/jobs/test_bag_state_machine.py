"""Deposits, corrections, withdrawals, kills and a user's own changes in any order, judged by bagit-python."""

import contextlib
import hashlib
import itertools
import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

from bags import contents_of, is_valid, master_options, master_tag
from hypothesis import Phase, settings, strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test
from support import listing, make_tree, textured_planes, written, zeroed

import photocd

DISCS = ("Fair", "Zürich")
discs = st.sampled_from(DISCS)
#: At which wait for the disk a run is killed, if it is.
kills = st.one_of(st.none(), st.integers(0, 12))


class Killed(BaseException):
    pass


class BagMachine(RuleBasedStateMachine):
    def __init__(self, pictures):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.bag, self.pictures = self.folder / "bag", pictures
        #: What the runs that completed have promised. A killed run may or may not have made its change.
        self.withdrawn, self.titles, self.tones, self.whole = set(), {}, {}, set()
        self.own_files = set()

    def teardown(self):
        shutil.rmtree(self.folder)

    def source(self, disc, is_damaged=False):
        first, second = self.pictures[disc]
        files = {"IMG0001.PCD": first, "IMG0002.PCD": zeroed(second, 200) if is_damaged else second}
        return make_tree(self.folder / ("worse" if is_damaged else "sound") / disc, files)

    def run(self, sources, kill, **changes):
        """Whether the run claimed success."""
        before, waits = contents_of(self.bag), itertools.count()

        def fsync(descriptor):
            if kill is not None and next(waits) >= kill:
                raise Killed

        try:
            with mock.patch("os.fsync", fsync):
                photocd.archive(sources, self.bag, jobs=1, **changes)
        except Killed:
            return False
        except photocd.PhotoCDError as error:
            self.refusal = str(error)
            assert contents_of(self.bag) == before
            return False
        assert is_valid(self.bag) and {outcome.status for outcome in photocd.verify(self.bag)} == {"sound"}
        return True

    def check_promises(self):
        assert len({name.split("/")[0] for name in listing(self.bag / "data/masters")}) <= len(DISCS)
        for disc, number in itertools.product(DISCS, (1, 2)):
            picture = f"{disc}/IMG000{number}"
            is_there = (self.bag / f"data/masters/{picture}.tif").exists()
            assert not (is_there and (disc, number) in self.withdrawn)
            if is_there and number == 1 and disc in self.titles:
                assert master_tag(self.bag, picture) == self.titles[disc]
            if is_there and disc in self.tones:
                assert master_options(self.bag, picture)["tone"] == self.tones[disc]
            if is_there and disc in self.whole:
                assert b"Healed" not in (self.bag / f"data/masters/{picture}.tif").read_bytes()

    def present(self):
        return [disc for disc in DISCS if (self.bag / "data/masters" / disc).exists()]

    @initialize(is_damaged=st.booleans(), kill=kills)
    def start(self, is_damaged, kill):
        self.deposit(DISCS[0], is_damaged, kill)

    @rule(disc=discs, is_damaged=st.booleans(), kill=kills)
    def deposit(self, disc, is_damaged, kill):
        if self.run(self.source(disc, is_damaged), kill):
            self.whole.update([] if is_damaged else [disc])
            self.check_promises()

    @rule(disc=discs, title=st.sampled_from(["One", "Two"]), kill=kills)
    def caption(self, disc, title, kill):
        (path := self.folder / f"{disc}.csv").write_text(f"disc,number,title\n{disc},1,{title}\n", "utf-8")
        self.titles.pop(disc, None)
        if self.run([], kill, captions=path):
            self.titles |= {disc: title} if disc in self.present() else {}
            self.check_promises()

    @rule(tone=st.sampled_from(["full", "print"]), kill=kills)
    def change_tone(self, tone, kill):
        self.tones.clear()
        if self.run([], kill, tone=tone):
            self.tones = dict.fromkeys(self.present(), tone)
            self.check_promises()

    @rule(disc=discs, number=st.sampled_from([1, 2, 2, None]), kill=kills)
    def withdraw(self, disc, number, kill):
        if self.run([], kill, withdraw=f"{disc}:{number}" if number else disc, reason="asked"):
            self.withdrawn.update((disc, each) for each in ([number] if number else [1, 2]))
            self.check_promises()

    @rule(choice=st.integers(0, 99), how=st.sampled_from(["delete", "delete", "change", "touch", "stray", "md5"]))
    def tamper(self, choice, how):
        if not (names := listing(self.bag / "data")):
            return
        path = self.bag / "data" / names[choice % len(names)]
        if how == "delete":
            path.unlink()
        elif how == "touch":
            os.utime(path)
        elif how == "md5":
            lines = (
                f"{hashlib.md5(data).hexdigest()}  data/{name}\n"
                for name, data in contents_of(self.bag / "data").items()
            )
            (self.bag / "manifest-md5.txt").write_text("".join(lines), "utf-8")
        else:
            path = path if how == "change" else self.bag / "data/mine.txt"
            path.write_bytes(b"mine")
            self.own_files.add(path)

    @rule()
    def put_everything_right(self):
        """Whatever has happened, moving one's own files out and naming the originals completes the bag."""
        for path in self.own_files:
            with contextlib.suppress(FileNotFoundError):
                if path.read_bytes() == b"mine":
                    path.unlink()
        if not self.run([self.source(disc) for disc in DISCS], None):
            assert "lacks some of its sources" in self.refusal
            assert self.run([self.source(disc, is_damaged) for disc in DISCS for is_damaged in (False, True)], None)
        self.whole.update(DISCS)
        self.check_promises()


def test_a_bag_is_valid_after_every_run_that_claims_success():
    pictures = {disc: [written(textured_planes("base", 2 * n + k)) for k in (0, 1)] for n, disc in enumerate(DISCS)}
    run_state_machine_as_test(
        lambda: BagMachine(pictures),
        settings=settings(max_examples=60, stateful_step_count=12, phases=[Phase.generate]),
    )

"""Old pickles load, and new ones name public paths alone."""

import io
import pickle
import re

import numpy as np
from subruns import ROOT, python

import cc2d_gpu as cc

# Its arrays were made lists, so that any NumPy reads it.
SAMPLE = ROOT / "tests/samples/objects-first-release.pickle"


def test_a_pickle_of_the_first_release_loads_whole():
    old, code = pickle.loads(SAMPLE.read_bytes()), cc.Code.reed_solomon(16, 7, 3)
    assert (old["field"], old["code"], old["status"]) == (cc.Field(256, 0x11B), code, cc.Status.FAILED)
    assert (old["decoder"].code, old["decoder"].options) == (code, cc.Decoder(code, bounded=True, threads=2).options)
    assert old["result"].messages.tolist() == [[1, 2, 3], [4, 5, 6]] and old["result"].corrected == [0, 1]
    assert isinstance(old["solution"], cc.Solution) and old["solution"].x == [1, 2]
    assert (old["info"], old["estimate"]) == (cc.BackendInfo(False, "why"), cc.Estimate(0.5, 0.25, 0.75, 9))
    assert old["tally"] == cc.Tally(10, 2, 1, 7) and old["tally"].seconds == 0.5
    assert old["channels"] == [cc.channels.parse(str(channel)) for channel in old["channels"]]
    assert old["functions"] == [cc.solve, cc.simulate, cc.estimate, cc.backends, cc.channels.parse, cc.channels.Channel]


def test_it_loads_before_the_package_is_imported():
    done = python("-c", f"import pickle; print(pickle.load(open({str(SAMPLE)!r}, 'rb'))['field'].order)")
    assert done.stdout == "256\n", done.stderr


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        if module.startswith("cc2d_gpu"):
            assert name in {"cc2d_gpu": cc.__all__, "cc2d_gpu.channels": cc.channels.__all__}[module]
        return super().find_class(module, name)


def test_new_pickles_name_public_paths_alone():
    form = cc.Format.parse("ts204")
    objects = pickle.loads(SAMPLE.read_bytes()) | {"format": form, "repaired": form.repair(form.encode([7] * 188))}
    packed = pickle.dumps(objects)
    again = PublicOnly(io.BytesIO(packed)).load()
    assert not re.search(rb"_extract|_read_data|_form\b", packed)
    assert again["channels"] == objects["channels"] and again["repaired"].data.tolist() == [7] * 188
    np.testing.assert_array_equal(again["result"].messages, objects["result"].messages)

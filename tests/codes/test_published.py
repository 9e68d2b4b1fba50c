"""Codes against what others have published: the paper, standards, code tables and galois."""

import numpy as np
import oracle
import pytest
from catalogue import codewords, damaged

import cc2d_gpu as cc
from cc2d_gpu import Code, Decoder, Status


def test_the_papers_tables(backend):
    """As Sagar, Patel and Garani print them."""
    plain, code = Code(3, (4, 5), [], twist=(2, 2), extension="x^4+2x^3+2"), Code.parse("example")
    array, spectrum_logs = (
        [[2, 0, 2, 0, 0], [1, 2, 0, 0, 0], [0, 0, 0, 0, 0], [0, 0, 0, 0, 0]],
        [[33, 17, 30, 73, 57], [59, 19, 10, 11, 51], [12, 50, 20, 50, 28], [70, 36, 60, 4, 70]],
    )
    np.testing.assert_array_equal(plain.ffft(array, backend=backend), oracle.slow(plain.extension).power(spectrum_logs))
    assert code == Code(3, (4, 5), [(0, 0), (0, 1)], twist=(2, 2), extension="x^4+x+2")
    assert code.zeros == ((0, 0), (0, 1), (0, 3), (0, 4), (1, 0), (1, 1), (1, 3), (1, 4))
    assert np.argwhere(code.parity_mask).tolist() == [[0, 0], [0, 1], [0, 2], [0, 3], [1, 0], [1, 1], [1, 2], [1, 3]]
    checks = [
        "10001000 11101010 21022220 10101012 20212102",
        "12111211 02012210 12100102 22100010 00201210",
        "01220122 12122100 12222121 21001002 20011222",
        "11221122 20220110 00211011 01102011 10220021",
    ]
    assert code.check_tensor.tolist() == [[list(map(int, check)) for check in row.split()] for row in checks]


def test_the_weights_of_the_papers_code():
    code = Code.parse("example")
    messages = np.indices((3,) * code.k, np.uint8).reshape(code.k, -1).T
    weights = np.count_nonzero(code.encode(messages), axis=(1, 2))
    assert code.weight_distribution() == np.bincount(weights, minlength=code.n + 1).tolist()


@pytest.mark.parametrize("method", ["exhaustive", "time", "frequency"])
@pytest.mark.parametrize("errors", [{(0, 1): 2}, {(0, 1): 2, (1, 1): 1}])
def test_the_papers_worked_examples(method, errors, backend):
    decoder, received = (
        Decoder(Code.parse("example"), locator="published", method=method, backend=backend),
        np.zeros((4, 5), int),
    )
    for position, value in errors.items():
        received[position] = value
    np.testing.assert_array_equal(decoder.locate(received), received != 0)
    result = decoder.decode(received)
    assert result.ok and not result.codewords.any() and result.corrected == len(errors)


def test_algorithm_1_fails_on_random_codewords_where_the_cascade_does_not(rng):
    code = Code.parse("example")
    sent = codewords(code, 1000, rng)
    received, _ = damaged(code, sent, 1, 0, rng)
    assert (Decoder(code, locator="published").decode(received).status == Status.AMBIGUOUS).mean() > 0.98
    np.testing.assert_array_equal(Decoder(code, locator="cascade").decode(received).codewords, sent)


def test_reed_solomon_words_of_standards(vectors, backend, rng):
    for case in vectors("reed_solomon.json")["cases"]:
        word = case["message"] + case["parity"]
        roots = {name: case[name] for name in ("first_root", "root_step")}
        code = Code.reed_solomon(cc.Field(case["field"], case["poly"]), len(word), len(case["message"]), **roots)
        assert code.encode(case["message"], backend=backend).tolist() == [word], case["name"]
        received, _ = damaged(code, np.array([[word]]), len(case["parity"]) // 2, 0, rng)
        assert Decoder(code, backend=backend).decode(received).codewords.tolist() == [[word]], case["name"]


def tabled_code(entry):
    field, shape, twist = entry["field"], entry["shape"], entry["twist"]
    if "generator" in entry:
        return Code.from_generators(field, shape, [entry["generator"]], twist=twist)
    return Code(field, shape, [zero for zero in np.ndindex(*shape) if list(zero) not in entry["nonzeros"]], twist=twist)


def test_every_tabled_code_has_its_dimension_and_distance(vectors):
    for entry in vectors("code_tables.json")["codes"]:
        code = tabled_code(entry)
        assert (code.k, code.minimum_distance()) == (entry["k"], entry["d"])
        assert code.distance_bound <= entry["d"]


def test_the_36_18_12_code_corrects_5_errors(vectors, backend, rng):
    code = next(
        tabled_code(entry) for entry in vectors("code_tables.json")["codes"] if (entry["k"], entry["d"]) == (18, 12)
    )
    decoder, sent = (
        Decoder(code, locator="search", backend=backend),
        codewords(code, 300 if backend == "cpu" else 10, rng),
    )
    result = decoder.decode(damaged(code, sent, 5, 0, rng)[0])
    assert decoder.radius == 5 and (result.status == Status.CORRECTED).all()
    np.testing.assert_array_equal(result.codewords, sent)


@pytest.mark.parametrize(("kind", "short"), [("rs", 0), ("rs", 4), ("bch", 0), ("bch", 2)])
def test_galois_has_the_same_codewords_and_each_decodes_the_others(kind, short, rng):
    import galois

    field = galois.GF(16, compile="python-calculate")  # compiling would take longer
    theirs = galois.ReedSolomon(15, 9, field=field, c=2) if kind == "rs" else galois.BCH(15, d=5, extension_field=field)
    ours = Code.reed_solomon(field, 15, 9, first_root=2) if kind == "rs" else Code.bch(15, 5)
    ours = ours.shortened((1, 15 - short))
    messages = theirs.field.Random((20, ours.k), seed=1)
    sent = ours.encode(messages)
    assert type(sent) is theirs.field
    np.testing.assert_array_equal(sent[:, 0], theirs.encode(messages))
    received = theirs.field(damaged(ours, np.asarray(sent), theirs.t, 0, rng)[0])
    np.testing.assert_array_equal(theirs.decode(received[:, 0]), messages)
    np.testing.assert_array_equal(Decoder(ours).decode(received).messages, messages)


@pytest.mark.slow
def test_more_codes_equal_those_of_galois():
    import galois

    pairs = [(galois.BCH(2**m - 1, d=7), Code.bch(2**m - 1, 7)) for m in (6, 7, 8, 10)]
    pairs.append((galois.ReedSolomon(255, 223), Code.reed_solomon(256, 255, 223)))
    pairs.append((galois.ReedSolomon(85, 75, field=galois.GF(256)), Code.bch(85, 11, field=256)))
    pairs.append((galois.ReedSolomon(26, 20, field=galois.GF(27)), Code.reed_solomon(27, 26, 20)))
    pairs.append((galois.BCH(26, d=5, field=galois.GF(3), extension_field=galois.GF(27)), Code.bch(26, 5, field=3)))
    for theirs, ours in pairs:
        messages = theirs.field.Random((3, theirs.k), seed=1)
        np.testing.assert_array_equal(ours.encode(messages)[:, 0], theirs.encode(messages))
    for degree in range(2, 17):
        assert Code.bch(2**degree - 1, 2).extension.poly == int(galois.matlab_primitive_poly(2, degree))

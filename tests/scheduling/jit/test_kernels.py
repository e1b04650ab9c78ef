"""The cache of a kernel must go stale when anything that it calls has changed."""

from controller.scheduling.jit.kernels import fingerprint, inner


def caller_of(source):
    callee_module = {"inner": inner, "__name__": "callee"}
    exec(source, callee_module)
    return {"callee": callee_module["callee"]}


def test_the_fingerprint_follows_a_callee_into_its_own_module():
    source = "LIMIT = 1\n@inner\ndef deep(x): return x + LIMIT\n@inner\ndef callee(x): return deep(x)"
    variants = [source, source.replace("= 1", "= 2"), source.replace("+", "-")]
    assert len({fingerprint(caller_of(variant)) for variant in variants}) == 3
    assert fingerprint(caller_of(source)) == fingerprint(caller_of("# A comment.\n" + source))
